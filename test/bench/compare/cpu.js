// Extra CPU time of the whole process in the steady state, and what starting and stopping cost.
const { luaVersion } = require('../lua-support');
const { estimate, median } = require('../support');
const { excess, otherThreads, pairedRounds, printTable } = require('./rounds');
const { LUA_WORKLOADS, luaTarget, nodeTarget, warmUp } = require('./targets');

const WITHOUT_START_UP = ['control', 'floor'];

function row(turns) {
  const middle = (pick, digits = 1) => Number(median(turns.map(pick)).toFixed(digits));
  const background = ({ before, during, after }) =>
    (100 * (otherThreads(during) - (otherThreads(before) + otherThreads(after)) / 2)) / during.thread;
  return {
    'extra CPU, %': estimate(turns.map(excess('cpu'))),
    'on other threads, %': middle(background, 2),
    'handler, µs': middle(({ handler }) => handler) || '',
    'samples/s': middle(({ rate }) => rate, 0),
    'start, ms': middle(({ start }) => start.wall),
    'settling, ms': middle(({ settling }) => otherThreads(settling)),
    'stop, ms': middle(({ stop }) => stop.wall),
  };
}

/** Goes by the clock, as the writer does: fixed work can end before it has loaded symbols, if the machine speeds up. */
async function workFor(work, milliseconds) {
  const spent = { wall: 0, cpu: 0, thread: 0 };
  while (spent.wall < milliseconds) {
    const part = await work(milliseconds - spent.wall);
    for (const clock of Object.keys(spent)) spent[clock] += part[clock];
  }
  return spent;
}

async function compare(title, target, names, rounds, lengths) {
  try {
    const work = await warmUp(target, lengths.warmUp);
    const turns = await pairedRounds(target, names, rounds, {
      measure: () => work(lengths.turn),
      settle: (name) => workFor(work, WITHOUT_START_UP.includes(name) ? 0 : lengths.settle),
      recover: () => work(10),
    });
    printTable(
      `${title}: ${rounds} rounds of ${lengths.turn} ms`,
      names.map((name) => [name, row(turns.get(name))]),
    );
  } finally {
    await target.end();
  }
}

const NODE_CASES = ['control', 'floor', 'profctl', 'v8', 'datadog', 'profctl-100Hz'];
const LUA_CASES = ['control', 'floor', 'profctl', 'jp'];

const node = (workload, warmUp, turn) => (rounds) =>
  compare(`Node, ${workload}`, nodeTarget(workload), NODE_CASES, rounds, { warmUp, settle: 150, turn });

async function lua(rounds) {
  for (const [workload, jit] of LUA_WORKLOADS) {
    const title = `${luaVersion()}, ${workload}, JIT ${jit}`;
    await compare(title, luaTarget(workload, jit), LUA_CASES, rounds, { warmUp: 200, settle: 70, turn: 100 });
  }
}

// The compiler's turn has to span several of its own collections.
module.exports = { deep: node('deep', 500, 100), lua, typescript: node('typescript', 20_000, 400) };
