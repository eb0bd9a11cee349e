import { writeSync } from 'node:fs';
import { loadAddon } from './addon';
import { isMainThread, mayHaveStartedWorkers } from './this-thread';

const threads = (): typeof import('./threads') => require('./threads');

/**
 * Loads the agent into this thread and opens the control socket. Returns a one-line problem, or "", and never throws:
 * the program matters more than its profile. `beforeProgram` says that no worker can exist yet.
 */
export function loadAgent(beforeProgram: boolean): string {
  try {
    const problem = loadAddon().listen();
    if (isMainThread && beforeProgram) process.once('worker', () => threads().reachWorkers());
    else if (isMainThread) reachOtherThreads();
    return problem;
  } catch (error) {
    return `process ${process.pid} runs unprofiled: ${(error as Error).message}`;
  }
}

let awaitsWorker = false;

/** Takes the agent to every other thread. It needs the inspector, which is not loaded until there is such a thread. */
export function reachOtherThreads(): void {
  if (!isMainThread) threads().reachMainThread();
  else if (mayHaveStartedWorkers()) threads().reachWorkers();
  else if (!awaitsWorker) {
    awaitsWorker = true;
    const channels: typeof import('node:diagnostics_channel') = require('node:diagnostics_channel');
    // The event would come only once the main thread is free, which a busy one never is.
    channels.subscribe('worker_threads', () => threads().reachWorkers());
  }
}

/** Workers keep quiet, since they would only repeat what the main thread said. */
export function printProblem(problem: string): void {
  try {
    if (problem && isMainThread) writeSync(2, `profctl: ${problem}\n`);
  } catch {
    // Stderr is closed or full.
  }
}
