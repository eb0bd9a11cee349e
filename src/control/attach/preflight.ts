// Reasons to leave a process alone. Each check throws an Error whose message is the reason.
import { readlinkSync } from 'node:fs';
import { constants } from 'node:os';
import { readDescriptors, watchedBy } from './descriptors';
import { findNodeImage, listensForSigusr1, type NodeImage } from './node-image';
import type { InspectorOptions } from './node-options';
import { PRELOAD_REMEDY } from './refusal';
import { isLoopback, isWildcard, listenersAround } from './sockets';
import { attempt, readProc, readTarget, type Target } from './target';

const SIGUSR1_BIT = 1n << BigInt(constants.signals.SIGUSR1 - 1);
/** For the inspector's loop, its socket and a session, and for the agent. */
const NEEDED_DESCRIPTORS = 16;

export function checkProcess(pid: number): { target: Target; image: NodeImage } {
  const target = Number.isInteger(pid) && pid > 0 ? readTarget(pid) : undefined;
  if (!target) throw new Error('there is no such process');
  if (target.leader !== pid) throw new Error(`it is a thread of process ${target.leader}`);
  const user = process.geteuid?.();
  if (user !== 0 && target.uids.some((uid) => uid !== user)) {
    throw new Error('it belongs to another user; run profctl as that user or as root');
  }
  const network = attempt(() => readlinkSync(`/proc/${pid}/ns/net`));
  if (!network) throw new Error('the system does not let us look into it; it may have capabilities that we lack');
  const image = findNodeImage(pid);
  if (!image) throw new Error('it is not Node.js');
  if (/t/i.test(target.state)) throw new Error('it is stopped; let it continue first');
  if (network !== readlinkSync('/proc/self/ns/net')) {
    throw new Error('it is in another network namespace; run profctl inside its container');
  }
  return { target, image };
}

/** Looks at the process afresh, so that little time passes between this and the signal. */
export function checkSignalIsSafe(target: Target, options: InspectorOptions): void {
  const { host, port } = options;
  const clashes = (other: string): boolean =>
    isWildcard(other) || other.replace('::ffff:', '') === host || (host === 'localhost' && isLoopback(other));
  if (isLoopback(host) && listenersAround(target.pid).some((it) => it.port === port && clashes(it.host))) {
    throw new Error(`its inspector needs port ${port}, which is taken; free that port, or ${PRELOAD_REMEDY}`);
  }
  checkSignalIsHarmless(target, options);
}

/** The same, but the inspector need not open. */
export function checkSignalIsHarmless({ pid, startTime }: Target, { host, signalDisabled }: InspectorOptions): void {
  if (signalDisabled) throw new Error(`it was started with --disable-sigusr1; ${PRELOAD_REMEDY}`);
  if (!isLoopback(host)) {
    throw new Error(`its inspector would listen on ${host}, where others could reach it; ${PRELOAD_REMEDY}`);
  }
  if (listensForSigusr1(pid, checkProcess(pid).image)) {
    throw new Error(`it has its own listener for SIGUSR1, the signal that opens the inspector; ${PRELOAD_REMEDY}`);
  }
  checkDescriptors(pid);
  const now = readTarget(pid);
  if (now?.startTime !== startTime) throw new Error('it has ended');
  if (!(BigInt(now.caughtSignals) & SIGUSR1_BIT)) {
    throw new Error(`it does not catch SIGUSR1, the signal that opens the inspector; ${PRELOAD_REMEDY}`);
  }
}

/** Whether the inspector could be found and closed again. */
function checkDescriptors(pid: number): void {
  const { links, loops } = readDescriptors(pid);
  if (links.size === 0) throw new Error('it has ended');
  const closed = ['input', 'output', 'error'].find((_, descriptor) => !links.has(descriptor));
  // The inspector would take that number, and libuv asserts that it closes none of the first three.
  if (closed) {
    const remedy = `have it open /dev/null there, or ${PRELOAD_REMEDY}`;
    throw new Error(
      `it has closed its standard ${closed}, and Node would then crash on closing its inspector; ${remedy}`,
    );
  }
  const limit = Number(/^Max open files +(\d+)/m.exec(readProc(pid, 'limits'))?.[1] ?? Infinity);
  if (limit - [...links.keys()].filter((descriptor) => descriptor < limit).length < NEEDED_DESCRIPTORS) {
    throw new Error(
      `it is too near its limit of ${limit} open files (ulimit -n) to open its inspector and close it again`,
    );
  }
  if (!loops.some((loop) => watchedBy(pid, loop).size > 0)) {
    throw new Error(
      `this system does not show its event loops, so its inspector could not be found; ${PRELOAD_REMEDY}`,
    );
  }
}
