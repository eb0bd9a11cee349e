import { writeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { loadAddon } from './addon';

const threads = (): typeof import('./threads') => require('./threads');

/**
 * Loads the agent into this thread and opens the control socket. Returns a one-line problem, or "", and never throws:
 * the program matters more than its profile. `beforeProgram` says that no worker can exist yet.
 */
export function loadAgent(beforeProgram: boolean): string {
  try {
    const problem = loadAddon().listen();
    if (isMainThread && beforeProgram) process.once('worker', () => threads().reachWorkers());
    else if (isMainThread) threads().reachWorkers();
    return problem;
  } catch (error) {
    return `process ${process.pid} runs unprofiled: ${(error as Error).message}`;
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
