// Tells the inspector's socket from the program's own servers, without sending anything to either.
import { SocketAddress } from 'node:net';
import { type Descriptors, otherThreads, readDescriptors, type Thread, watchedBy } from './descriptors';
import type { InspectorOptions } from './node-options';
import { readProc } from './target';

const LISTENING = '0A';
/** Node makes at most this many event loops before any other; the last of them runs the program. */
const STARTUP_LOOPS = 3;

export interface Listener {
  host: string;
  port: number;
  inode: number;
}

/** The inodes of a process's listening sockets and pipes before the signal. */
export interface Baseline {
  listeners: number[];
  pipes: number[];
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

export const owns = (pid: number, { inode }: Listener): boolean => readDescriptors(pid).sockets.has(inode);

function listenersOf(pid: number, { sockets }: Descriptors): Listener[] {
  return listenersAround(pid).filter(({ inode }) => sockets.has(inode));
}

/** Undefined for versions of Node that do not name their threads. */
function hasInspectorThread(threads: Thread[]): boolean | undefined {
  if (threads.some(({ name }) => name === 'InspectorIo')) return true;
  return threads.some(({ name }) => name === 'SignalInspector') ? false : undefined;
}

/** For each of these loops that watches a single port, its socket. The inspector has such a loop to itself. */
function soleListeners(pid: number, loops: number[], listeners: Listener[]): Listener[] {
  return loops.flatMap((loop) => {
    const inodes = new Set(watchedBy(pid, loop).values());
    const watched = listeners.filter(({ inode }) => inodes.has(inode));
    // "localhost" gives one socket for each family.
    return new Set(watched.map(({ port }) => port)).size === 1 ? [watched[0]] : [];
  });
}

function namedInspector(pid: number, threads: Thread[], listeners: Listener[]): Listener | undefined {
  const loop = threads.find(({ name }) => name === 'InspectorIo')?.loop;
  return loop === undefined ? undefined : soleListeners(pid, [loop], listeners)[0];
}

/** The event loops other than the main thread's, the oldest first. */
function sideLoops(pid: number, { loops }: Descriptors, threads: Thread[]): number[] {
  const waitedIn = threads.flatMap(({ loop }) => loop ?? []);
  if (waitedIn.length > 0) return waitedIn;
  // A late loop may have taken a low number that the program freed, but seldom for its pipe as well.
  const age = (loop: number): number => Math.max(loop, [...watchedBy(pid, loop).keys()].sort((a, b) => a - b)[0] ?? 0);
  return loops.toSorted((a, b) => age(a) - age(b)).slice(STARTUP_LOOPS);
}

export function findOpenInspector(pid: number, options: InspectorOptions): Listener | undefined {
  const threads = otherThreads(pid);
  const hasThread = hasInspectorThread(threads);
  if (hasThread === false) return undefined;
  const descriptors = readDescriptors(pid);
  const listeners = listenersOf(pid, descriptors);
  const candidates = soleListeners(pid, sideLoops(pid, descriptors, threads), listeners);
  const known = namedInspector(pid, threads, listeners) ?? candidates.find(({ port }) => port === options.port);
  if (known) return known;
  // A worker thread's server looks the same, but an inspector opened by a flag is older than any worker.
  if (options.opensAtStart && options.port === 0) return candidates[0];
  return hasThread && candidates.length === 1 ? candidates[0] : undefined;
}

export function readBaseline(pid: number): Baseline {
  const descriptors = readDescriptors(pid);
  return { listeners: listenersOf(pid, descriptors).map(({ inode }) => inode), pipes: [...descriptors.pipes] };
}

/** The sockets that may be an inspector that has opened since the baseline, the likeliest first. */
export function findNewInspectors(pid: number, options: InspectorOptions, before: Baseline): Listener[] {
  const threads = otherThreads(pid);
  if (hasInspectorThread(threads) === false) return [];
  const descriptors = readDescriptors(pid);
  const listeners = listenersOf(pid, descriptors).filter(({ inode }) => !before.listeners.includes(inode));
  if (listeners.length === 0) return [];
  const named = namedInspector(pid, threads, listeners);
  if (named) return [named];
  // A descriptor's number says nothing of its age. But each loop is made with a pipe of its own, and watches it.
  const oldPipes = new Set(before.pipes);
  const isNew = (loop: number): boolean => ![...watchedBy(pid, loop).values()].some((inode) => oldPipes.has(inode));
  const isConfigured = ({ port }: Listener): number => Number(port === options.port);
  return soleListeners(pid, descriptors.loops.filter(isNew), listeners).sort(
    (a, b) => isConfigured(b) - isConfigured(a),
  );
}
