import { expect, test } from 'vitest';
import { profctl, profctlOutput } from '../support/cli';
import { TestProducer } from '../support/stream';

const walk = (kind: string) => ({ name: 'walk', kind, file: '/app.js', line: 4 });
const recursive = () =>
  new TestProducer()
    .sample(['main', walk('interpreted'), walk('optimized')], 6, 'OPTIMIZED')
    .sample(['main', walk('interpreted'), 'read'], 4)
    .totals({ taken: 5, dropped: 0 });

test('--json counts a recursive function once, across tiers', async () => {
  expect(JSON.parse(await profctlOutput(['report', recursive().save(), '--json']))).toMatchObject({
    samples: 10,
    counters: { INTERP: 0, OPTIMIZED: 6, NATIVE: 4, GC: 0 },
    dropped: 0,
    clock: 'perf',
    interval: 1,
    rate: 500,
    complete: true,
    functions: [
      { label: 'walk (/app.js:4)', self: 6, total: 10 },
      { label: 'read', self: 4, total: 4 },
      { label: 'main', self: 0, total: 10 },
    ],
  });
});

test('the text has the states, and the functions by self and by total time', async () => {
  const text = await profctlOutput(['report', recursive().save()]);
  expect(text).toMatch(/^10 samples \(10 ms at 1 ms, mode C, perf clock, 500 Hz, 0 dropped\)\n/);
  expect(text).toMatch(/60\.0% +6 {2}OPTIMIZED/);
  expect(text).toMatch(/by self time\n.*\n +60\.0% +100\.0% {2}walk \(\/app\.js:4\)/);
  expect(text).toMatch(/by total time\n.*\n +60\.0% +100\.0% {2}walk/);
});

test('dropped samples are counted and warned of', async () => {
  const { stdout, stderr } = await profctl(['report', recursive().totals({ dropped: 3 }).save(), '--json']);
  expect(JSON.parse(stdout).dropped).toBe(3);
  expect(stderr).toContain('3 samples were dropped');
});

function leaking() {
  const producer = new TestProducer(100, 1, { memory: 'sampled', memoryInterval: '1024' }).sample(['main']);
  const site = (name: string) => [{ name, kind: 'optimized', file: '/app.js', line: 1, runningLine: 2 }];
  for (let step = 1; step <= 100; step++) {
    const time = step * 100_000;
    producer.allocate(2 * step, site('leak'), { weight: 1024, time, zone: 'orders' });
    producer.allocate(2 * step + 1, site('churn'), { weight: 4096, time }).free([2 * step + 1], time);
    producer.collect(step % 20 === 0 ? 'major' : 'minor', time + 1, step * 10, [2048, 4096, 512]);
  }
  return producer.collect('final', 10_000_002, 7000, [1024, 4096, 512]);
}

test('--json ranks allocators, holders and suspects, and sums the pauses', async () => {
  const { memory, warnings } = JSON.parse(await profctlOutput(['report', leaking().save(), '--json']));
  const leak = { site: 'leak (/app.js:2)', bytes: 102_400 };
  expect(warnings).toEqual([]);
  expect(memory).toEqual({
    allocated: 512_000,
    live: 102_400,
    dropped: 0,
    estimated: true,
    allocators: [{ site: 'churn (/app.js:2)', bytes: 409_600 }, leak],
    holders: [leak],
    suspects: [{ ...leak, bytesPerSecond: 10_240 }],
    collections: {
      minor: { count: 95, total: 47.5, longest: 0.99 },
      major: { count: 5, total: 3, longest: 1 },
      final: { count: 1, total: 7, longest: 7 },
      heaps: [{ pid: 100, threadId: 100, used: 1024, size: 4096, external: 512, peakUsed: 2048 }],
    },
  });
});

test('the text has memory after CPU time, and --zone applies to both', async () => {
  const file = leaking().save();
  const text = await profctlOutput(['report', file]);
  expect(text).toMatch(/^1 sample .*\n\n500KiB allocated, 100KiB live \(estimated, 0B dropped\)\n/s);
  expect(text).toMatch(/Leak suspects\n.*\n +100KiB +10KiB\/s {2}leak \(\/app\.js:2\)/);
  expect(await profctlOutput(['report', file, '--zone', 'orders'])).toMatch(/100KiB allocated.*Leak suspects/s);
  expect(await profctlOutput(['report', file, '--zone', 'other'])).toContain('No leak suspects');
});

test('a name cannot command the terminal', async () => {
  const text = await profctlOutput(['report', new TestProducer().sample(['a\u001b[2Jb']).save()]);
  expect(text).toContain('a [2Jb');
  expect(text).not.toContain('\u001b');
});
