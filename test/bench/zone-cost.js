// The cost of a push and pop pair, and of zone.run. Usage: node test/bench/zone-cost.js
const { sysprof, zone } = require('../..');
const { machine, median } = require('./support');
const { cpuTime } = require('../workloads/cpu-time');

const PAIRS = 2e6;
const LIMIT_NS = 30;
const names = Array.from({ length: 16 }, (_, index) => `zone ${index}`);

function pairs(mask) {
  for (let pair = 0; pair < PAIRS; pair++) {
    zone.push(names[pair & mask]);
    zone.pop();
  }
}

async function awaits() {
  for (let count = 0; count < PAIRS / 10; count++) await null;
}

async function nanoseconds(count, work) {
  const times = [];
  for (let round = 0; round < 9; round++) {
    const start = cpuTime();
    await work();
    times.push(((cpuTime() - start) * 1e6) / count);
  }
  return median(times);
}

async function measurePairs(state) {
  for (const count of [1, names.length]) {
    const cost = await nanoseconds(PAIRS, () => pairs(count - 1));
    console.log(`push and pop, ${state}, ${count} names in turn: ${cost.toFixed(1)} ns`);
    if (cost > LIMIT_NS) process.exitCode = 1;
  }
}

async function main() {
  console.log(machine());
  await measurePairs('no agent');
  sysprof.start({ interval: 1, path: '/dev/null' });
  await measurePairs('recording at 1 ms');
  sysprof.stop();
  console.log(`await, before any zone.run: ${(await nanoseconds(PAIRS / 10, awaits)).toFixed(0)} ns`);
  console.log(`await, in zone.run: ${(await nanoseconds(PAIRS / 10, () => zone.run('task', awaits))).toFixed(0)} ns`);
}

main();
