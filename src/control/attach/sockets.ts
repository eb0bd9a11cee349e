// Tells the inspector's socket from the program's own servers, without sending anything to either.
import { readdirSync, readlinkSync } from 'node:fs';
import { SocketAddress } from 'node:net';
import type { InspectorOptions } from './node-options';
import { attempt, readProc } from './target';

const LISTENING = '0A';
/** Node makes at most this many event loops before any other; the last of them runs the program. */
const STARTUP_LOOPS = 3;

export interface Listener {
  host: string;
  port: number;
  inode: number;
}

/** A process's sockets and event loops at one moment. */
export interface Descriptors {
  sockets: Set<number>;
  /** The epoll descriptors, in rising order. */
  loops: number[];
}

export const isLoopback = (host: string): boolean => /^((::ffff:)?127(\.\d+){3}|::1|localhost)$/.test(host);
export const isWildcard = (host: string): boolean => host === '0.0.0.0' || host === '::';

function hostOf(hex: string): string {
  const bytes = Buffer.from(hex, 'hex').swap32();
  if (bytes.length === 4) return bytes.join('.');
  return new SocketAddress({ family: 'ipv6', address: bytes.toString('hex').replace(/.{4}(?!$)/g, '$&:') }).address;
}

/** Everybody's listening TCP sockets, in the network namespace of this process. */
export function listenersAround(pid: number): Listener[] {
  return (readProc(pid, 'net/tcp') + readProc(pid, 'net/tcp6'))
    .split('\n')
    .map((line) => line.trim().split(/\s+/))
    .filter((fields) => fields[3] === LISTENING)
    .map((fields) => {
      const [host, port] = fields[1].split(':');
      return { host: hostOf(host), port: Number.parseInt(port, 16), inode: Number(fields[9]) };
    });
}

export function readDescriptors(pid: number): Descriptors {
  const found: Descriptors = { sockets: new Set(), loops: [] };
  for (const name of attempt(() => readdirSync(`/proc/${pid}/fd`)) ?? []) {
    const link = attempt(() => readlinkSync(`/proc/${pid}/fd/${name}`)) ?? '';
    if (link.startsWith('socket:[')) found.sockets.add(Number(link.slice('socket:['.length, -1)));
    if (link === 'anon_inode:[eventpoll]') found.loops.push(Number(name));
  }
  found.loops.sort((a, b) => a - b);
  return found;
}

export const owns = (pid: number, { inode }: Listener): boolean => readDescriptors(pid).sockets.has(inode);

/** Undefined for versions of Node that do not name their threads. */
function hasInspectorThread(pid: number): boolean | undefined {
  const threads = attempt(() => readdirSync(`/proc/${pid}/task`)) ?? [];
  const names = threads.map((thread) => readProc(pid, `task/${thread}/comm`).trim());
  if (names.includes('InspectorIo')) return true;
  return names.includes('SignalInspector') ? false : undefined;
}

/** For each of these loops that watches a single port, its socket. The inspector has such a loop to itself. */
function soleListeners(pid: number, loops: number[], sockets: Set<number>): Listener[] {
  if (loops.length === 0) return [];
  const owned = listenersAround(pid).filter(({ inode }) => sockets.has(inode));
  return loops.flatMap((loop) => {
    const entries = readProc(pid, `fdinfo/${loop}`).matchAll(/^tfd:.* ino:(\w+)/gm);
    const inodes = new Set(Array.from(entries, ([, inode]) => Number.parseInt(inode, 16)));
    const watched = owned.filter(({ inode }) => inodes.has(inode));
    // "localhost" gives one socket for each family.
    return new Set(watched.map(({ port }) => port)).size === 1 ? [watched[0]] : [];
  });
}

export function findOpenInspector(pid: number, options: InspectorOptions): Listener | undefined {
  const hasThread = hasInspectorThread(pid);
  if (hasThread === false) return undefined;
  const { loops, sockets } = readDescriptors(pid);
  const candidates = soleListeners(pid, loops.slice(STARTUP_LOOPS), sockets);
  const configured = candidates.find(({ port }) => port === options.port);
  if (configured) return configured;
  // A worker thread's server looks the same, but an inspector opened by a flag is older than any worker.
  if (options.opensAtStart && options.port === 0) return soleListeners(pid, [loops[STARTUP_LOOPS]], sockets)[0];
  return hasThread && candidates.length === 1 ? candidates[0] : undefined;
}

/** The inspector that has opened since the process had only the sockets in `before`. */
export function findNewInspector(pid: number, options: InspectorOptions, before: Set<number>): Listener | undefined {
  if (hasInspectorThread(pid) === false) return undefined;
  const { loops, sockets } = readDescriptors(pid);
  const candidates = soleListeners(pid, loops.slice(STARTUP_LOOPS), sockets).filter(({ inode }) => !before.has(inode));
  return candidates.find(({ port }) => port === options.port) ?? (candidates.length === 1 ? candidates[0] : undefined);
}
