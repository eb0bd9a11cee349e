import { describe, expect, test } from 'vitest';
import { shareOf, totalOf, workload } from '../support/cli';
import { adjacent, below, frameAt, holding, js, reachesRoot, record } from '../support/record';

const INTERPRETER = ['--no-opt', '--no-maglev', '--no-sparkplug'];
const BASELINE = ['--no-opt', '--no-maglev', '--always-sparkplug'];
const HAS_MAGLEV = Number.parseInt(process.versions.node, 10) >= 24;
const TIERS = [
  { tier: 'interpreted', state: 'INTERP', flags: INTERPRETER },
  { tier: 'baseline', state: 'BASELINE', flags: BASELINE },
  { tier: 'optimised', state: 'OPTIMIZED', flags: [] },
  ...(HAS_MAGLEV ? [{ tier: 'Maglev', state: 'OPTIMIZED', flags: ['--no-turbofan'] }] : []),
];

describe.each(TIERS)('$tier code', ({ state, flags }) => {
  test('is named, placed under its caller and counted as its state', async () => {
    const recording = await record([...flags, workload('hot-loop.js')]);
    const stacks = holding(await recording.mainStacks(), js('repeatFor'));
    const calledInOrder = adjacent(frameAt('repeatFor', 'cpu-time.js'), frameAt('hotLoop', 'hot-loop.js'));
    expect(shareOf(await recording.mainStacks('--guest-only'), calledInOrder)).toBeGreaterThan(0.5);
    expect(shareOf(stacks, js('hotLoop'))).toBeGreaterThan(0.8);
    expect(shareOf(stacks, reachesRoot)).toBeGreaterThan(0.98);

    // Baseline code leaves its arithmetic to builtins.
    const byState = holding(await recording.stacks('--split', 'state'), js('hotLoop'));
    const ownCode = byState.filter(({ frames }) => state !== 'BASELINE' || js('hotLoop').test(frames.at(-1) as string));
    expect(shareOf(ownCode, new RegExp(`^VMST_${state}$`))).toBeGreaterThan(0.7);
  });

  test('gives the running line under --lines', async () => {
    const recording = await record([...flags, workload('two-lines.js')]);
    const stacks = holding(await recording.mainStacks('--lines'), js('twoLoops'));
    const shareOfLine = (text: string) => shareOf(stacks, frameAt('twoLoops', 'two-lines.js', text));
    expect(Math.abs(shareOfLine('heavy line') - 0.75)).toBeLessThan(0.15);
    expect(Math.abs(shareOfLine('light line') - 0.25)).toBeLessThan(0.15);
  });
});

test('inlined functions have frames with their own file and line', async () => {
  const recording = await record([workload('inlined-calls.js')]);
  const shareOfChain = async (flag: string, ...chain: RegExp[]) =>
    shareOf(holding(await recording.mainStacks(flag), js('outermost')), adjacent(...chain));

  const definitions = [
    frameAt('outermost', 'inlined-calls.js'),
    frameAt('middle', 'inlined-calls.js'),
    frameAt('innermost', 'inlined-callee.js'),
  ];
  const runningLines = [
    frameAt('outermost', 'inlined-calls.js', "outermost's call"),
    frameAt('middle', 'inlined-calls.js', "middle's call"),
    frameAt('innermost', 'inlined-callee.js', 'inlined line'),
  ];
  expect(await shareOfChain('--guest-only', ...definitions)).toBeGreaterThan(0.8);
  expect(await shareOfChain('--lines', ...runningLines)).toBeGreaterThan(0.6);
  expect(await shareOfChain('--annotate', /^middle .*_\[i\]$/, /^innermost .*_\[i\]$/)).toBeGreaterThan(0.5);
});

test('a layout that does not match gives physical frames and a warning', async () => {
  const recording = await record([workload('inlined-calls.js')], { env: { PROFCTL_TEST_SKEW_LAYOUT: '1' } });
  expect(recording.stderr).toMatch(/layout/i);
  const stacks = await recording.mainStacks('--annotate');
  expect(holding(stacks, /_\[i\]$/)).toEqual([]);
  expect(shareOf(stacks, js('(outermost|repeatFor)'))).toBeGreaterThan(0.6);
  expect(shareOf(stacks, reachesRoot)).toBeGreaterThan(0.95);
});

test.each(TIERS)('a builtin without a frame keeps its $tier caller', async ({ flags }) => {
  const recording = await record([...flags, workload('builtin-calls.js')]);
  const stacks = holding(await recording.mainStacks(), /^Builtins_(FindOrderedHashMapEntry|MapPrototypeGet)/);
  expect(totalOf(stacks)).toBeGreaterThan(20);
  expect(shareOf(stacks, js('lookUp'))).toBeGreaterThan(0.9);
});

test.each([
  { state: 'REGEXP', file: 'slow-regexp.js', caller: 'validate', leaf: /^RegExp: \^\(a\+\)\+b\$/ },
  { state: 'WASM', file: 'wasm-loop.js', caller: 'callWasm', leaf: /^\$?countDown\b/ },
])('$state code is named under its caller', async ({ state, file, caller, leaf }) => {
  const recording = await record([workload(file)]);
  const stacks = below(`VMST_${state}`, await recording.stacks('--split', 'state'));
  expect(totalOf(stacks)).toBeGreaterThan(350);
  expect(shareOf(stacks, leaf)).toBeGreaterThan(0.95);
  expect(shareOf(stacks, js(caller))).toBeGreaterThan(0.95);
  expect(shareOf(stacks, reachesRoot)).toBeGreaterThan(0.98);
});

test('garbage collection lies under the function that set it off', async () => {
  // Helper threads have no JavaScript above their work, and Node 26 gives them some despite the flag.
  const recording = await record(['--single-threaded-gc', workload('garbage.js')]);
  const stacks = below('VMST_GC', await recording.mainStacks('--split', 'state'));
  expect(totalOf(stacks)).toBeGreaterThan(100);
  expect(shareOf(stacks, js('makeGarbage'))).toBeGreaterThan(0.8);
  // Where V8 allocates straight into the old generation, its allocator marks and sweeps by itself.
  expect(shareOf(stacks, /^v8::internal::(Heap|MainAllocator)::/)).toBeGreaterThan(0.9);
  expect(shareOf(stacks, reachesRoot)).toBeGreaterThan(0.98);
});
