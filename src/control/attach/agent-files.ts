// Makes sure that the target has an agent and an addon to load.
import { execFile } from 'node:child_process';
import { existsSync, readlinkSync, realpathSync, type Stats, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { hasAddon } from '../../toolchain/loadable';
import { addonPath, PACKAGE_ROOT } from '../../toolchain/paths';
import { attempt, type Target } from './target';

export const AGENT = join(PACKAGE_ROOT, 'dist/agent/register.js');
const INSTALLER = join(PACKAGE_ROOT, 'dist/toolchain/install.js');
const [READ, SEARCH, OTHERS_WRITE, GROUP_WRITE, STICKY] = [4, 1, 0o002, 0o020, 0o1000];

/** A path and each folder above it. */
const lineage = (path: string): string[] => (path === '/' ? [path] : [path, ...lineage(dirname(path))]);

function isSameFile(first: string, second: string): boolean {
  const [a, b] = [first, second].map((path) => attempt(() => statSync(path)));
  return a !== undefined && a.dev === b?.dev && a.ino === b.ino;
}

function permits({ uid, gid, mode }: Stats, { uids, groups }: Target, access: number): boolean {
  const shift = uid === uids[3] ? 6 : groups.includes(gid) ? 3 : 0;
  return uids[3] === 0 || ((mode >> shift) & access) !== 0;
}

function checkReadable(target: Target, file: string): void {
  if (!existsSync(file)) throw new Error(`${file} is missing; install profctl again`);
  if (!isSameFile(file, `/proc/${target.pid}/root${file}`)) {
    throw new Error(`it does not see ${file}; run profctl inside its container`);
  }
  if (target.uids[3] === process.geteuid?.()) return;
  const closed = lineage(file).find((path) => !permits(statSync(path), target, path === file ? READ : SEARCH));
  if (closed) throw new Error(`its user cannot read ${closed}; install profctl where that user can`);
}

/** Whether only we and root could have put this file there. */
function isTrusted(file: string): boolean {
  const user = process.geteuid?.();
  return lineage(realpathSync(file)).every((path) => {
    const { uid, gid, mode } = statSync(path);
    const shared = mode & OTHERS_WRITE || (mode & GROUP_WRITE && gid !== 0 && gid !== process.getegid?.());
    return (uid === 0 || uid === user) && (!shared || (path !== file && mode & STICKY));
  });
}

/** The target's executable, if it is a plain installation of Node: one with a program built in would run that. */
function runnableNode(pid: number): string | undefined {
  const node = readlinkSync(`/proc/${pid}/exe`);
  const header = join(node, '../../include/node/node.h');
  const plain = /^node(js)?[-\d.]*$/.test(basename(node)) && isSameFile(node, `/proc/${pid}/exe`) && existsSync(header);
  return plain && isTrusted(node) && isTrusted(header) ? node : undefined;
}

/** The environment for our own Node processes, which should not load what the user preloads. */
export const plainEnvironment = (): NodeJS.ProcessEnv => ({ ...process.env, NODE_OPTIONS: undefined });

export async function prepareAgentFiles(target: Target, abi: string): Promise<void> {
  checkReadable(target, AGENT);
  if (!hasAddon(abi)) {
    const node = abi === process.versions.modules ? process.execPath : runnableNode(target.pid);
    const missing = `the native sampler is not built for its Node (ABI ${abi})`;
    if (!node) throw new Error(`${missing}; run "npm rebuild profctl" with that version of Node`);
    await promisify(execFile)(node, [INSTALLER, '--addon'], { env: plainEnvironment() }).catch(
      (cause: { stderr?: string }) => {
        throw new Error(`${missing}: ${/^profctl: (.*)/m.exec(cause.stderr ?? '')?.[1] ?? 'the build failed'}`, {
          cause,
        });
      },
    );
  }
  checkReadable(target, addonPath(abi));
}
