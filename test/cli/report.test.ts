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

test('a name cannot command the terminal', async () => {
  const text = await profctlOutput(['report', new TestProducer().sample(['a\u001b[2Jb']).save()]);
  expect(text).toContain('a [2Jb');
  expect(text).not.toContain('\u001b');
});
