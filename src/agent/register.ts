// `profctl/register`: loads a sleeping agent, from -r, --import, the program's own code, or `profctl start --pid`.
import { loadAgent, printProblem } from './agent';

/** Why the agent cannot be reached, in one line; empty if it can. */
export const problem: string = loadAgent(module.isPreloading);

/** @internal For a second attach, which finds this module cached. Returns the problem, or "". */
export const retry = (): string => loadAgent(false);

printProblem(problem);
