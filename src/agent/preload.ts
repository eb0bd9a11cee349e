// Loaded through NODE_OPTIONS into every thread of every Node process under `profctl start` and `profctl run`.
import { loadAgent, printProblem } from './agent';
import { isMainThread } from './this-thread';

if (process.env.PROFCTL_NO_INLINE === '1' && isMainThread) {
  // NODE_OPTIONS refuses these flags. They hold for the whole process, and Node 20 to 26 know both.
  const v8: typeof import('node:v8') = require('node:v8');
  v8.setFlagsFromString('--no-turbo-inlining --no-maglev-inlining');
}

printProblem(loadAgent(true));
