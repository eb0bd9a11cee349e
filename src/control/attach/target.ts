import { readFileSync } from 'node:fs';

/** A process, as /proc describes it. */
export interface Target {
  pid: number;
  /** Tells it from a later process with the same pid. */
  startTime: string;
  /** One letter, as in ps. */
  state: string;
  /** Differs from `pid` when that names a thread. */
  leader: number;
  /** Real, effective, saved and file system. */
  uids: number[];
  groups: number[];
  /** In hex, which unlike a bigint survives JSON. Bit N - 1 stands for signal N. */
  caughtSignals: string;
}

/** For files of /proc, which vanish with their process, thread or descriptor. */
export function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

export const readProc = (pid: number, name: string): string =>
  attempt(() => readFileSync(`/proc/${pid}/${name}`, 'utf8')) ?? '';

/** A variable of the environment that the process was started with. */
export function variableOf(pid: number, name: string): string | undefined {
  const entries = readProc(pid, 'environ').split('\0');
  return entries.find((entry) => entry.startsWith(`${name}=`))?.slice(name.length + 1);
}

export function readTarget(pid: number): Target | undefined {
  const [stat, status] = [readProc(pid, 'stat'), readProc(pid, 'status')];
  // The name before these fields may hold anything.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  if (!stat || !status || /[ZX]/.test(fields[0])) return undefined;
  const words = (key: string): string[] => new RegExp(`^${key}:(.*)$`, 'm').exec(status)?.[1].match(/\S+/g) ?? [];
  return {
    pid,
    startTime: fields[19],
    state: fields[0],
    leader: Number(words('Tgid')[0]),
    uids: words('Uid').map(Number),
    groups: [words('Gid')[3], ...words('Groups')].map(Number),
    caughtSignals: `0x${words('SigCgt')[0]}`,
  };
}

export const isAlive = ({ pid, startTime }: Target): boolean => readTarget(pid)?.startTime === startTime;
