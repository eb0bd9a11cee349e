// How far a recording's cost is above the floor. That takes many short turns, which leave no time to start and settle,
// so one recording stays open and only its clocks are switched.
const { estimate, median } = require('../support');
const { excess, otherThreads, pairedRounds, printTable } = require('./rounds');
const { LUA_WORKLOADS, luaTarget, nodeTarget, warmUp } = require('./targets');

const TURN = 10;
const RECORDING = 'open-recording';
const WRITER_TURNS = 5;

/** The writer wakes too seldom for a short turn. Each of these has one of its reckonings, which come every second. */
async function writerShare(work) {
  const shares = [];
  while (shares.length < WRITER_TURNS) {
    const turn = await work(1000);
    shares.push((100 * otherThreads(turn)) / turn.thread);
  }
  return median(shares);
}

async function distance(target, profiler, rounds) {
  try {
    const work = await warmUp(target, 500);
    await target.ask('start', profiler, 'open.bin');
    await target.ask('start', RECORDING);
    await work(500);
    const writer = await writerShare(work);
    await target.ask('stop', RECORDING);
    const turns = await pairedRounds(target, ['control', 'floor', RECORDING], rounds, { measure: () => work(TURN) });
    const [control, floor, thread] = [...turns.values()].map((each) => each.map(excess('thread')));
    const whole = thread.map((cost) => cost + writer);
    const above = whole.map((cost, round) => cost - floor[round]);
    const row = {
      control: estimate(control, 2),
      floor: estimate(floor, 2),
      profctl: estimate(whole, 2),
      'its writer': Number(writer.toFixed(2)),
    };
    return profiler === 'profctl' ? { ...row, 'above the floor': estimate(above, 2) } : row;
  } finally {
    await target.end();
  }
}

async function floor(rounds) {
  const rows = [
    ['Node, deep', await distance(nodeTarget('deep'), 'profctl', rounds)],
    ['Node, deep, 100 Hz', await distance(nodeTarget('deep'), 'profctl-100Hz', rounds)],
  ];
  for (const [workload, jit] of LUA_WORKLOADS) {
    rows.push([`Lua, ${workload}, JIT ${jit}`, await distance(luaTarget(workload, jit), 'profctl', rounds)]);
  }
  printTable(`Extra CPU in percent, at 1 kHz unless it says otherwise: ${rounds} rounds of ${TURN} ms`, rows);
}

module.exports = { floor };
