import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, realpathSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';

const OUR_COMMAND = join(__dirname, '../cli/main.js');

/** Who is whose parent, at one moment. Processes that have ended are left out, reaped or not. */
export class ProcessTable {
  private readonly parents = new Map<number, number>();

  constructor() {
    if (process.platform === 'linux') this.readProcFolder();
    else this.askPs();
  }

  private askPs(): void {
    const listing = execFileSync('ps', ['-A', '-o', 'pid=', '-o', 'ppid=', '-o', 'stat='], { encoding: 'utf8' });
    for (const [, pid, parent] of listing.matchAll(/^ *(\d+) +(\d+) +[^Z ]/gm))
      this.parents.set(Number(pid), Number(parent));
  }

  private readProcFolder(): void {
    for (const name of readdirSync('/proc').filter((entry) => /^\d+$/.test(entry))) {
      const stat = readProc(Number(name), 'stat');
      // The command's name comes first, in parentheses, and may hold anything.
      const [state, parent] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
      if (stat && state !== 'Z') this.parents.set(Number(name), Number(parent));
    }
  }

  parentOf(pid: number): number | undefined {
    return this.parents.get(pid);
  }

  /** The process, its parent, and so on. */
  lineageOf(pid: number): number[] {
    const lineage = [pid];
    // A pid that was reused while the table was read could close a circle.
    for (let next = this.parentOf(pid); next && !lineage.includes(next); next = this.parentOf(next)) lineage.push(next);
    return lineage;
  }

  /** The process and its descendants, parents first, without this process. */
  treeOf(root: number): number[] {
    return [...this.parents.keys()]
      .map((pid) => ({ pid, depth: this.lineageOf(pid).indexOf(root) }))
      .filter(({ pid, depth }) => depth >= 0 && pid !== process.pid)
      .sort((a, b) => a.depth - b.depth)
      .map(({ pid }) => pid);
  }
}

export function commandOf(pid: number): string {
  return readProc(pid, 'cmdline').replaceAll('\0', ' ').trim();
}

export function isOurs(pid: number): boolean {
  try {
    // Signal 0 only checks the permission.
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'EPERM';
  }
}

/** Whether `profctl run` or `profctl start` is above the process, so that it gets an agent if it is Node or LuaJIT. */
export function inheritsAgent(pid: number): boolean {
  return /(^|\0)NODE_OPTIONS=[^\0]*--require "[^\0]*\/agent\/preload\.js"/.test(readProc(pid, 'environ'));
}

/** Whether it is `profctl run` or `profctl start`, which would pass the signal for attaching on to its command. */
export function isLauncher(pid: number): boolean {
  const words = readProc(pid, 'cmdline').split('\0');
  const script = words[words.findIndex((word) => word === 'run' || word === 'start') - 1];
  if (script === undefined) return false;
  if (/(^|\/)profctl(\/dist\/cli\/main\.js)?$/.test(script)) return true;
  try {
    return realpathSync.native(isAbsolute(script) ? script : `/proc/${pid}/cwd/${script}`) === OUR_COMMAND;
  } catch {
    return false;
  }
}

/** Empty if the process has ended or is not ours to see. */
function readProc(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}
