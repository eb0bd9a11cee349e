// Loaded through NODE_OPTIONS into every thread of every Node process under `profctl start` and `profctl run`.
import { loadAgent, printProblem } from './agent';

printProblem(loadAgent(true));
