// `profctl/register`: loads a sleeping agent, from -r, --import, the program's own code, or `profctl start --pid`.
import { loadAgent, printProblem } from './agent';
import { shared } from './shared';

/** Why the agent cannot be reached, in one line; empty if it can. */
export const problem: string = loadAgent(module.isPreloading);

let latestProblem = problem;

/** @internal For a second attach, which finds this module cached. Returns the problem, or "". */
export function retry(): string {
  // An addon tells only once why it cannot listen.
  if (!shared.addon) latestProblem = loadAgent(false);
  return latestProblem;
}

printProblem(problem);
