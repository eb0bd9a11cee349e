// What a sleeping agent adds to a process: at start-up, and from then on. Usage: node test/bench/sleeping-cost.js
const { execFileSync } = require('node:child_process');
const { machine, median } = require('./support');

const ROUNDS = 15;
const SETUPS = {
  plain: [],
  'sleeping agent': ['-r', require.resolve('../../dist/agent/register')],
  'library only': ['-r', require.resolve('../..')],
};

function target() {
  const cpu = ({ user, system } = process.cpuUsage()) => (user + system) / 1000;
  const startUp = cpu();
  let sum = 0;
  for (let step = 0; step < 3e6; step++) sum += Math.sin(step);
  const work = cpu() - startUp;
  console.log(JSON.stringify({ startUp, work, megabytes: process.memoryUsage.rss() / 2 ** 20, sum }));
}

function measure() {
  const results = Object.fromEntries(Object.keys(SETUPS).map((name) => [name, []]));
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, flags] of Object.entries(SETUPS)) {
      results[name].push(JSON.parse(execFileSync(process.execPath, [...flags, '-e', `(${target})()`])));
    }
  }
  console.log(machine());
  for (const [name, runs] of Object.entries(results)) {
    const of = (key) => median(runs.map((run) => run[key])).toFixed(1);
    console.log(`${name}: start-up ${of('startUp')} ms of CPU, fixed work ${of('work')} ms, ${of('megabytes')} MiB`);
  }
}

measure();
