// What a recording costs besides CPU time: stalls, memory and bytes on disk.
const { copyFileSync, statSync } = require('node:fs');
const { readProfile } = require('../../..');
const { median, shuffled } = require('../support');
const { printTable } = require('./rounds');
const { nodeTarget, warmUp } = require('./targets');

const PROFILERS = ['profctl', 'v8', 'datadog'];
// V8's helper threads and its young generation would move the resident size by tens of megabytes.
const STEADY_MEMORY = ['--expose-gc', '--single-threaded', '--max-semi-space-size=1'];
const tenths = (value) => Number(value.toFixed(1));

async function withWorkload(workload, use, flags = []) {
  const target = nodeTarget(workload, flags);
  try {
    return await use(target, await warmUp(target, workload === 'typescript' ? 2000 : 200));
  } finally {
    await target.end();
  }
}

/** Each start is the first in its process, so it includes loading the profiler. */
async function stall(rounds) {
  const names = ['listing-floor', ...PROFILERS];
  const runs = new Map(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const name of shuffled(names)) {
      await withWorkload('functions', async (target, work) => {
        const start = await target.ask('start', name, 'stall.bin');
        await work(300);
        runs.get(name).push({ start, stop: await target.ask('stop', name) });
      });
    }
  }
  const summary = (name, call) => {
    const times = runs.get(name).map((run) => tenths(run[call].wall));
    return `${median(times)} (${Math.min(...times)} to ${Math.max(...times)})`;
  };
  printTable(
    `Event loop blocked with 50,000 functions loaded: median and range of ${rounds} processes`,
    names.map((name) => [name, { 'start, ms': summary(name, 'start'), 'stop, ms': summary(name, 'stop') }]),
  );
}

async function memory(steps) {
  const growth = (name) =>
    withWorkload(
      'typescript',
      async (target, work) => {
        const resident = async () => (await target.ask('residentBytes')).value / 1e6;
        const before = await resident();
        const row = {};
        await target.ask('start', name, `${name}.bin`);
        for (let step = 1; step <= steps; step++) {
          await work(15_000);
          row[`step ${step}`] = tenths((await resident()) - before);
        }
        return [name, row];
      },
      STEADY_MEMORY,
    );
  // Ten times the rate fills the tables as a run ten times as long would.
  const rows = await Promise.all(['control', ...PROFILERS, 'profctl-10kHz'].map(growth));
  printTable('Resident MB added at 1 kHz in the TypeScript compiler, after each step of about 15 s of work', rows);
}

async function written(path) {
  copyFileSync(path, 'so-far.bin');
  return { bytes: statSync('so-far.bin').size, samples: (await readProfile('so-far.bin')).total() };
}

/** V8's profiler records the same run. The steady state is its second half, by when the tables have filled. */
async function size(seconds) {
  const rows = [];
  for (const workload of ['deep', 'typescript']) {
    await withWorkload(workload, async (target, work) => {
      for (const name of ['v8', 'profctl']) await target.ask('start', name, 'size.bin');
      await work(seconds * 500);
      const half = await written('size.bin');
      await work(seconds * 500);
      for (const name of ['profctl', 'v8']) await target.ask('stop', name);
      const whole = await written('size.bin');
      const { value: cpuprofile } = await target.ask('cpuprofileBytes');
      const row = {
        samples: whole.samples,
        'steady bytes a sample': tenths((whole.bytes - half.bytes) / (whole.samples - half.samples)),
        'file, kB': tenths(whole.bytes / 1e3),
        '.cpuprofile, kB': tenths(cpuprofile / 1e3),
        ratio: Number((whole.bytes / cpuprofile).toFixed(2)),
      };
      rows.push([workload, row]);
    });
  }
  printTable(`File size at 1 kHz, for about ${seconds} s of work`, rows);
}

module.exports = { memory, size, stall };
