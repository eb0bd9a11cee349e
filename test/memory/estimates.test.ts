import { expect, test } from 'vitest';
import { profctlOutput, ROOT, shareOf, totalOf, workload } from '../support/cli';
import { below, holding, inOrder, js, reachesRoot, record, startRecording } from '../support/record';
import { BUFFERS, bytesIn, expectAbout, expectKnownSizes, FINE, KEPT, SITES, stacksOf, WASTED } from './support';

test('kept arrays, garbage and Buffers read as their true sizes, in every report', async () => {
  const { path, stderr, report } = await record([workload('keep-and-waste.js')], { flags: FINE });
  await expectKnownSizes(path);
  expect(stderr).toMatch(/allocated.*\n.*next: .*--format memprof/s);

  const { memory, samples, complete } = await report();
  expect({ complete, ...memory }).toMatchObject({ complete: true, dropped: 0, estimated: true });
  expect(samples).toBeGreaterThan(0);
  expect(memory.allocators[0].site).toMatch(js('makeGarbage'));
  expect(memory.holders[0].site).toMatch(/^keep(Arrays|Buffers) /);

  const text = await profctlOutput(['parse', path, '--format', 'memprof']);
  expect(text).toMatch(/ALLOCATIONS.*REALLOCATIONS.*DEALLOCATIONS.*HEAP SUMMARY.*keep-and-waste\.js/s);
  expect(await profctlOutput(['parse', path, '--format', 'memprof', '--leak-only'])).not.toContain('ALLOCATIONS');
});

test('the default interval is 512 KiB, and collections are recorded', async () => {
  const { path, report } = await record([workload('keep-and-waste.js')], { flags: ['--memory'] });
  expectAbout((await bytesIn(path)).allocated('makeGarbage'), WASTED);
  const { memory, recordings } = await report();
  expect(recordings[0].attributes).toMatchObject({ memory: 'sampled', memoryInterval: '524288' });
  expect(memory.collections.minor.count).toBeGreaterThan(10);
  expect(memory.collections.minor.total).toBeGreaterThan(0);
  expect(memory.collections.heaps[0].peakUsed).toBeGreaterThan(KEPT);
});

test('Buffers have their zone and a whole mixed stack, and dropped ones are freed', async () => {
  const script = `${SITES} const { zone } = require(${JSON.stringify(ROOT)});
    function dropBuffers() { for (let i = 0; i < 1024; i++) new ArrayBuffer(65536); }
    zone.push('upload'); keepBuffers(); zone.pop(); dropBuffers();`;
  const { path } = await record(['-e', script], { flags: FINE });
  const upload = below('zone:upload', await stacksOf(path, 'live', '--split', 'zone'));
  expectAbout(totalOf(upload), BUFFERS);
  expect(shareOf(upload, inOrder(/^node::Start/, js('keepBuffers'), /^v8::internal::/))).toBeGreaterThan(0.95);
  expect(shareOf(upload, reachesRoot)).toBeGreaterThan(0.95);

  const { allocated, live } = await bytesIn(path);
  expectAbout(allocated('dropBuffers'), BUFFERS);
  expect(live('dropBuffers')).toBeLessThan(BUFFERS / 50);
});

test('a steady allocator reads the same in ten windows, and the agent does not grow', async () => {
  const flags = ['--memory-interval', '32k'];
  const { path, stdout } = await record([workload('steady-allocator.js')], { flags });
  const stacks = holding(await stacksOf(path, 'alloc', '--split', 'zone'), js('makeGarbage'));
  for (let window = 0; window < 10; window++) expectAbout(totalOf(below(`zone:window_${window}`, stacks)), 402e6, 0.1);

  // The last seven windows take 86,000 samples, so keeping 50 bytes for each would show.
  const outsideHeap = JSON.parse(stdout);
  expect(Math.min(...outsideHeap.slice(-2)) - Math.max(...outsideHeap.slice(1, 3))).toBeLessThan(4e6);
});

test('the leaking route of an express server is the first suspect, and its bounded cache is none', async () => {
  const recording = startRecording([workload('leaking-server.js')], { flags: ['--memory'] });
  const { child, printed, result } = recording.running;
  try {
    const origin = `http://127.0.0.1:${Number(await printed('\n'))}`;
    let next = 0;
    const client = async () => {
      while (next < 4000) {
        const id = next++;
        await (await fetch(`${origin}/page/${id}`)).text();
        if (id % 3 === 0) await (await fetch(`${origin}/login/${id}`)).text();
      }
    };
    await Promise.all(Array.from({ length: 8 }, client));
  } finally {
    child.stdin.end();
  }
  expect((await result).status).toBe(0);

  const { suspects, holders } = (await recording.report()).memory;
  const sites = (rows: { site: string }[]) => rows.map(({ site }) => site);
  // Once a route is optimised, it may be charged for the function that it inlines.
  const [leak, cache] = [js('(logIn|rememberSession)'), js('(servePage|fillCache)')];
  expect(suspects[0]?.site).toMatch(leak);
  expect(suspects[0].bytesPerSecond).toBeGreaterThan(0);
  expect(sites(suspects)).not.toContainEqual(expect.stringMatching(cache));
  expect(sites(holders)).toContainEqual(expect.stringMatching(cache));
});

test('an inlined callee keeps the allocations that are not merged', async () => {
  const { path } = await record([workload('inlined-allocator.js')], { flags: ['--memory'] });
  const stacks = holding(await stacksOf(path, 'alloc', '--annotate'), js('caller'));
  expect(shareOf(stacks, /^callee .*_\[i\]$/)).toBeGreaterThan(0.25);
  expect(shareOf(stacks, js('callee'))).toBeGreaterThan(0.95);
});

test('--no-inline reaches a descendant, prints nothing, and leaves a callee its own allocations', async () => {
  const script = `require('child_process').fork(${JSON.stringify(workload('merged-allocations.js'))}, { execArgv: [] })`;
  const { path, stdout, stderr } = await record(['-e', script], { flags: [...FINE, '--no-inline'] });
  expect(stdout + stderr.replace(/^profctl: .*\n/gm, '')).toBe('');
  const stacks = holding(await stacksOf(path, 'alloc', '--annotate'), js('caller'));
  expect(shareOf(stacks, /_\[i\]$/)).toBe(0);
  expect(shareOf(stacks, js('callee'))).toBeCloseTo(0.5, 1);
});

test('slow paths at the end of optimised code belong to the function that they serve', async () => {
  const recording = await record([workload('allocations-between-loops.js')], { flags: ['--memory'] });
  const allocations = holding(await stacksOf(recording.path, 'alloc'), js('outer'));
  expect(shareOf(allocations, js('loopy'))).toBeLessThan(0.01);
  expect(shareOf(allocations, js('big'))).toBeCloseTo(0.65, 1);
  const barriers = holding(await recording.stacks(), /^Builtins_RecordWrite/);
  expect(holding(barriers, js('loopy'))).toEqual([]);
});
