// How far a recording's cost is above the floor. That takes many short turns, which leave no time to start and settle,
// so one recording stays open and only its clocks are switched.
const { readProfile } = require('../../..');
const { estimate, median, sum } = require('../support');
const { excess, otherThreads, pairedRounds, printTable } = require('./rounds');
const { LUA_WORKLOADS, luaTarget, nodeTarget, warmUp } = require('./targets');

const TURN = 10;
const RECORDING = 'open-recording';
const LONG_TURNS = 5;
const PATH = 'open.bin';

/** The writer wakes too seldom for a short turn. Each of these has one of its reckonings, which come every second. */
async function longTurns(work) {
  const turns = [];
  while (turns.length < LONG_TURNS) turns.push(await work(1000));
  return turns;
}

async function distance(target, profiler, rounds) {
  try {
    const work = await warmUp(target, 500);
    await target.ask('start', profiler, PATH);
    await target.ask('start', RECORDING);
    const long = await longTurns(work);
    await target.ask('stop', RECORDING);
    const short = await pairedRounds(target, ['control', 'floor', RECORDING], rounds, { measure: () => work(TURN) });
    await target.ask('stop', profiler);

    const writer = median(long.map((turn) => (100 * otherThreads(turn)) / turn.thread));
    const [control, floor, thread] = [...short.values()].map((turns) => turns.map(excess('thread')));
    const whole = thread.map((cost) => cost + writer);
    const above = whole.map((cost, round) => cost - floor[round]);
    const recorded = [...long, ...short.get(RECORDING).map(({ during }) => during)];
    const { taken } = (await readProfile(PATH)).recordings[0].totals;
    return {
      control: estimate(control, 2),
      floor: estimate(floor, 2),
      profctl: estimate(whole, 2),
      'its writer': Number(writer.toFixed(2)),
      'its samples/s': Math.round((1000 * taken) / sum(recorded.map((turn) => turn.thread))),
      'above the floor': profiler === 'profctl' ? estimate(above, 2) : '',
    };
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
