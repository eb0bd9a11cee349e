import { expect, test } from 'vitest';
import { formatBytes } from '../../src/model/bytes';
import { profctl, profctlOutput } from '../support/cli';
import { TestProducer } from '../support/stream';

const guest = (name: string, file: string, runningLine: number) => ({
  name,
  kind: 'interpreted',
  file,
  line: 1,
  runningLine,
});
const keep = guest('keep', '/app.js', 3);
const waste = guest('waste', '/app.js', 8);
const alloc = guest('alloc', 'node:buffer', 9);

const sampled = (interval = 0) =>
  new TestProducer(100, interval, { memory: 'sampled', memoryInterval: '1024' })
    .allocate(1, ['main', keep, alloc, 'calloc'], { weight: 4096, offHeap: true, zone: 'upload' })
    .allocate(2, ['main', waste], { weight: 1152, size: 32 })
    .allocate(3, [alloc], { weight: 1024, size: 512 })
    .allocate(4, ['main'], { weight: 1000 })
    .reset()
    .free([2, 4, 4, 99]);
const collected = (interval = 0) => sampled(interval).collect('final').save();

test('memory alone gives the memprof report, and says only that it is an estimate', async () => {
  const { stdout, stderr } = await profctl(['parse', collected()]);
  expect(stderr).toMatch(/^profctl: memory figures are estimates.* 1KiB allocated\n$/);
  expect(stdout).toBe(`ALLOCATIONS
waste (/app.js:8): 36 events\t+1152B\t-0B
alloc (node:buffer:9): 2 events\t+1024B\t-0B
INTERNAL: 1 events\t+1000B\t-0B
keep (/app.js:3): 1 events\t+4096B\t-0B

REALLOCATIONS

DEALLOCATIONS
INTERNAL: 37 events\t+0B\t-2152B
\tOverrides:
\t\tINTERNAL
\t\twaste (/app.js:8)


HEAP SUMMARY:
keep (/app.js:3) holds 4096B: 1 allocs, 0 frees
alloc (node:buffer:9) holds 1024B: 2 allocs, 0 frees

`);
});

test('--leak-only and --human-readable ask for the memprof format, and --zone applies', async () => {
  expect(await profctlOutput(['parse', collected(1), '--leak-only', '--human-readable', '--zone', 'upload'])).toBe(
    'HEAP SUMMARY:\nkeep (/app.js:3) holds 4KiB: 1 allocs, 0 frees\n\n',
  );
});

test('exact figures come from the tallies, and stacks from the samples', async () => {
  const [make, grow] = [guest('f', 'a.lua', 2), guest('f', 'a.lua', 5)];
  const file = new TestProducer(100, 0, { memory: 'exact', memoryInterval: '1024', runtime: 'luajit' })
    .allocate(1, [make], { weight: 1024 })
    .tally('alloc', make, null, 6, 600, 0)
    .tally('alloc', make, null, 4, 400, 0)
    .tally('realloc', grow, make, 1, 300, 100)
    .tally('free', { name: '[internal]', kind: 'marker' }, make, 2, 0, 200)
    .tally('free', grow, null, 1, 0, 50)
    .collect('final')
    .save();
  const { stdout, stderr } = await profctl(['parse', file]);
  expect(stderr).toBe('');
  expect(stdout).toBe(`ALLOCATIONS
@a.lua:2: 10 events\t+1000B\t-0B

REALLOCATIONS
@a.lua:5: 1 events\t+300B\t-100B
\tOverrides:
\t\t@a.lua:2


DEALLOCATIONS
INTERNAL: 2 events\t+0B\t-200B
\tOverrides:
\t\t@a.lua:2

@a.lua:5: 1 events\t+0B\t-50B

HEAP SUMMARY:
@a.lua:2 holds 700B: 10 allocs, 3 frees
@a.lua:5 holds 300B: 1 allocs, 0 frees

`);
  expect(await profctlOutput(['parse', file, '--metric', 'live'])).toBe('f (a.lua:1) 1024\n');
});

test('--metric gives folded stacks in bytes, in any view', async () => {
  const file = collected();
  expect(await profctlOutput(['parse', file, '--metric', 'alloc'])).toBe(
    'alloc (node:buffer:1) 1024\nmain 1000\nmain;keep (/app.js:1);alloc (node:buffer:1);calloc 4096\nmain;waste (/app.js:1) 1152\n',
  );
  expect(await profctlOutput(['parse', file, '--metric', 'live', '--guest-only', '--lines', '--split', 'zone'])).toBe(
    'zone:(none);alloc (node:buffer:9) 1024\nzone:upload;keep (/app.js:3);alloc (node:buffer:9) 4096\n',
  );
});

test('processes that use the same block ids are kept apart', async () => {
  const other = new TestProducer(200, 0, { memory: 'sampled' }).free([1]).save();
  expect(await profctlOutput(['parse', collected(), other, '--leak-only'])).toContain('holds 4096B');
});

test('dropped allocations and a missing final collection are warned of', async () => {
  const { stderr } = await profctl(['parse', sampled().totals({ memoryDropped: 2048 }).save()]);
  expect(stderr).toContain('2KiB of allocations were dropped');
  expect(stderr).toContain('live bytes include garbage');
});

test.each([
  ['no memory events', 1, false, ['--metric', 'live']],
  ['no memory events', 1, false, ['--format', 'memprof']],
  ['no CPU samples', 1, true, ['--metric', 'cpu']],
  ['invalid metric "heap"', 2, true, ['--metric', 'heap']],
  ['--metric does not apply to the memprof format', 2, true, ['--metric', 'live', '--format', 'memprof']],
  ['--leak-only does not apply to the folded format', 2, true, ['--leak-only', '--format', 'folded']],
])('parse says %s', async (cause, status, memory, args) => {
  const result = await profctl(['parse', memory ? collected() : new TestProducer().sample(['a']).save(), ...args]);
  expect(result).toMatchObject({ status, stdout: '', stderr: expect.stringMatching(/^profctl: .*\n$/) });
  expect(result.stderr).toContain(cause);
});

test('sizes are rounded as Tarantool rounds them', () => {
  const sizes = [1023, 4096, 1152, 3 * 2 ** 20 + 1, 2 ** 41].map(formatBytes);
  expect(sizes).toEqual(['1023B', '4KiB', '1.13KiB', '3.00MiB', '2048GiB']);
});
