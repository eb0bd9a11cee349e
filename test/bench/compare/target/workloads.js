// Each entry prepares a workload, and returns one unit of its work.
const { readFileSync } = require('node:fs');

const DEPTH = 30;
const FUNCTIONS = 50_000;

function descend(depth, seed) {
  if (depth > 0) return descend(depth - 1, seed + 1) ^ depth;
  let hash = seed;
  for (let step = 0; step < 1e5; step++) hash = (Math.imul(hash, 31) + step) | 0;
  return hash;
}

module.exports = {
  deep: () => () => descend(DEPTH, 1),

  typescript() {
    const typescript = require('typescript');
    const source = readFileSync(require.resolve('commander').replace('index.js', 'lib/help.js'), 'utf8');
    return () => typescript.transpileModule(source, { compilerOptions: { target: 'es5' } });
  },

  functions() {
    const sources = Array.from({ length: FUNCTIONS }, (_, index) => `function f${index}(x) { return x + ${index}; }`);
    const functions = new Function(`return [${sources}]`)();
    // V8 compiles a function, and so has code to list, only once it is called.
    for (const each of functions) each(1);
    return () => descend(DEPTH, functions.length);
  },

  express() {
    require('../../../workloads/express-server');
  },
};
