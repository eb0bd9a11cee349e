// The signal handler's mean time per sample in LuaJIT, without the kernel's cost of delivering the signal.
// Usage: node test/bench/lua-handler-cost.js [ROUNDS]. Fails if a case's median round is over the budget.
const { join } = require('node:path');
const { readProfile } = require('../..');
const { luaVersion, runLua } = require('./lua-support');
const { machine, median } = require('./support');

const BUDGET_MICROSECONDS = 5;
const CASES = [
  ['mixed work', ['shares.lua', '1000']],
  ['30 frames', ['deep-stack.lua', '20', '1000']],
];

const measure = (jit, workload) =>
  runLua(['start', '--interval', '1'], jit, workload, async (_, cwd) => {
    const [{ totals }] = (await readProfile(join(cwd, 'sysprof.bin'))).recordings;
    return totals.handlerTime / totals.taken;
  });

async function main(roundCount) {
  console.log(`${luaVersion()}, ${machine()}; budget: ${BUDGET_MICROSECONDS} µs`);
  for (const [name, workload] of CASES) {
    for (const jit of ['off', 'on']) {
      const rounds = [];
      while (rounds.length < roundCount) rounds.push(await measure(jit, workload));
      const [cost, least, most] = [median(rounds), Math.min(...rounds), Math.max(...rounds)];
      console.log(`${name}, JIT ${jit}: ${cost.toFixed(1)} µs (${least.toFixed(1)} to ${most.toFixed(1)})`);
      if (!(cost <= BUDGET_MICROSECONDS)) process.exitCode = 1;
    }
  }
}

main(Number(process.argv[2] ?? 5));
