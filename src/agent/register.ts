// `profctl/register`: loads a sleeping agent, from -r, --import, the program's own code, or `profctl start --pid`.
// Under Node's permission model this may be the only file of ours that can be read, so it imports none.
import { writeSync } from 'node:fs';

const agent = (): typeof import('./agent') => require('./agent');

function load(): string {
  try {
    const found = agent().loadAgent(module.isPreloading);
    agent().printProblem(found);
    return found;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const denied = process.permission && (code === 'ERR_ACCESS_DENIED' || code === 'MODULE_NOT_FOUND');
    const folder = require('node:path').join(__dirname, '../../*');
    const reason = denied
      ? `Node's permission model keeps the agent out; it needs --allow-addons and --allow-fs-read=${folder}`
      : message.split('\n')[0];
    const found = `process ${process.pid} runs unprofiled: ${reason}`;
    try {
      if (require('node:worker_threads').isMainThread) writeSync(2, `profctl: ${found}\n`);
    } catch {
      // Stderr is closed or full.
    }
    return found;
  }
}

/** Why the agent cannot be reached, in one line; empty if it can. */
export const problem: string = load();

let latestProblem = problem;

/** @internal For a second attach, which finds this module cached. Returns the problem, or "". */
export function retry(): string {
  const { shared }: typeof import('./shared') = require('./shared');
  // An addon tells only once why it cannot listen.
  if (!shared.addon) latestProblem = agent().loadAgent(false);
  return latestProblem;
}
