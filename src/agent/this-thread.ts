// node:worker_threads brings Node's streams with it, which would double the agent's part of a program's start-up.
import { readlinkSync } from 'node:fs';

const workerThreads = (): typeof import('node:worker_threads') => require('node:worker_threads');

function isFirstThreadOfProcess(): boolean {
  try {
    return readlinkSync('/proc/thread-self') === `${process.pid}/task/${process.pid}`;
  } catch {
    return false;
  }
}

export const isMainThread: boolean = isFirstThreadOfProcess() || workerThreads().isMainThread;
export const threadName: string = isMainThread ? 'main' : `worker ${workerThreads().threadId}`;

/** False only if Node says that it has not loaded the code that starts one. */
export function mayHaveStartedWorkers(): boolean {
  const loaded = (process as { moduleLoadList?: string[] }).moduleLoadList;
  return !loaded?.includes('NativeModule fs') || loaded.includes('NativeModule internal/worker');
}
