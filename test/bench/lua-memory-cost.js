// How much exact memory profiling slows a loop that only allocates. One process takes turns with and without it.
// Usage: node test/bench/lua-memory-cost.js [PAIRS]. Fails if a case's median pair is over its budget.
const { luaVersion, runLua } = require('./lua-support');
const { machine, median } = require('./support');

const BUDGETS = { off: 1.6, on: 1.3 };

async function main(pairs) {
  console.log(`${luaVersion()}, ${machine()}`);
  for (const loop of ['tables', 'mixed']) {
    for (const [jit, budget] of Object.entries(BUDGETS)) {
      const ratios = await runLua(['run'], jit, ['allocation-loop.lua', loop, pairs], (stdout) =>
        stdout.trim().split('\n').map(Number),
      );
      const [cost, least, most] = [median(ratios), Math.min(...ratios), Math.max(...ratios)].map((it) => it.toFixed(2));
      console.log(`${loop}, JIT ${jit}: ${cost} times the CPU (${least} to ${most}); budget: ${budget}`);
      if (!(median(ratios) <= budget)) process.exitCode = 1;
    }
  }
}

main(process.argv[2] ?? '9');
