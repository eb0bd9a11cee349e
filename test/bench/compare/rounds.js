// The method: each profiler's turn lies between two turns without one, in an order that is shuffled for each round.
const { readProfile } = require('../../..');
const { shuffled } = require('../support');

const PATH = 'turn.bin';

async function totalsOf(name, stop) {
  if (!name.startsWith('profctl')) return { taken: stop.value };
  return (await readProfile(PATH)).recordings[0].totals;
}

/** Resolves to each profiler's turns. `settle` and `recover` run unmeasured work after a start and after a stop. */
async function pairedRounds(target, names, rounds, { measure, settle, recover }) {
  const turns = new Map(names.map((name) => [name, []]));
  let before = await measure();
  for (let round = 0; round < rounds; round++) {
    for (const name of shuffled(names)) {
      const start = await target.ask('start', name, PATH);
      const began = performance.now();
      const settling = await settle?.(name);
      const during = await measure();
      const seconds = (performance.now() - began) / 1000;
      const stop = await target.ask('stop', name);
      const { taken, handlerTime } = await totalsOf(name, stop);
      await recover?.(name);
      const after = await measure();
      turns
        .get(name)
        .push({ before, start, settling, during, stop, after, rate: taken / seconds, handler: handlerTime / taken });
      before = after;
    }
  }
  return turns;
}

/** By how many percent a turn's figure exceeds the mean of its two neighbours'. */
const excess = (key) => (turn) => (200 * turn.during[key]) / (turn.before[key] + turn.after[key]) - 100;

const otherThreads = ({ cpu, thread }) => cpu - thread;

function printTable(title, rows) {
  console.log(`\n${title}`);
  console.table(Object.fromEntries(rows));
}

module.exports = { excess, otherThreads, pairedRounds, printTable };
