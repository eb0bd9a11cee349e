// What /proc tells of a process's descriptors and event loops.
import { opendirSync, readdirSync, readlinkSync } from 'node:fs';
import { attempt, readProc } from './target';

/** epoll_wait, epoll_pwait and epoll_pwait2 on x86-64, with their first argument. */
const WAITS_IN_LOOP = /^(?:232|281|441) (0x\w+)/;

/** A process's descriptors at one moment. */
export interface Descriptors {
  /** What each is open on, as its link in /proc says. */
  links: Map<number, string>;
  /** Inodes, like `pipes`. */
  sockets: Set<number>;
  pipes: Set<number>;
  /** The epoll descriptors, in rising order. */
  loops: number[];
}

export function readDescriptors(pid: number): Descriptors {
  const found: Descriptors = { links: new Map(), sockets: new Set(), pipes: new Set(), loops: [] };
  for (const name of attempt(() => readdirSync(`/proc/${pid}/fd`)) ?? []) {
    const link = attempt(() => readlinkSync(`/proc/${pid}/fd/${name}`)) ?? '';
    const [, kind, inode] = /^(socket|pipe):\[(\d+)\]$/.exec(link) ?? [];
    found.links.set(Number(name), link);
    if (kind) found[kind === 'pipe' ? 'pipes' : 'sockets'].add(Number(inode));
    if (link === 'anon_inode:[eventpoll]') found.loops.push(Number(name));
  }
  found.loops.sort((a, b) => a - b);
  return found;
}

/** The inode of each descriptor that an event loop watches. */
export function watchedBy(pid: number, loop: number): Map<number, number> {
  const entries = readProc(pid, `fdinfo/${loop}`).matchAll(/^tfd: *(\d+).* ino:(\w+)/gm);
  return new Map(Array.from(entries, ([, descriptor, inode]) => [Number(descriptor), Number.parseInt(inode, 16)]));
}

export interface Thread {
  name: string;
  /** The event loop that it waits in. Undefined if it is busy, or if we may not trace it. */
  loop?: number;
}

/** The threads other than the main one, the oldest first. */
export function otherThreads(pid: number): Thread[] {
  const ids: string[] = [];
  attempt(() => {
    // Unlike readdir, this keeps the kernel's order.
    const folder = opendirSync(`/proc/${pid}/task`);
    try {
      for (let entry = folder.readSync(); entry; entry = folder.readSync()) ids.push(entry.name);
    } finally {
      folder.closeSync();
    }
  });
  return ids
    .filter((id) => id !== String(pid))
    .map((id) => {
      const loop = WAITS_IN_LOOP.exec(readProc(pid, `task/${id}/syscall`))?.[1];
      return { name: readProc(pid, `task/${id}/comm`).trim(), loop: loop === undefined ? undefined : Number(loop) };
    });
}
