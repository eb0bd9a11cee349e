import { expect, test } from 'vitest';
import { shareOf, totalOf, workload } from '../support/cli';
import { adjacent, js, record } from '../support/record';

const STATES = ['INTERP', 'BASELINE', 'OPTIMIZED', 'BUILTIN', 'REGEXP', 'WASM', 'NATIVE', 'GC', 'COMPILE', 'IDLE'];

/** Every mode has the same counters. */
async function recordInMode(mode: string) {
  const recording = await record([workload('native-sandwich.js')], { flags: ['--mode', mode] });
  const report = await recording.report();
  expect(report).toMatchObject({ mode, dropped: 0, complete: true });
  expect(Object.keys(report.counters).sort()).toEqual([...STATES].sort());
  expect(STATES.reduce((sum, state) => sum + report.counters[state], 0)).toBe(report.samples);
  expect(report.counters.NATIVE).toBeGreaterThan(400);
  expect(totalOf(await recording.stacks())).toBe(report.samples);
  return recording.mainStacks();
}

test('mode D has counters and no stacks', async () => {
  expect((await recordInMode('D')).map(({ frames }) => frames)).toEqual([['[no stack]']]);
});

test('mode L has the top guest frame and the top host frame', async () => {
  const stacks = await recordInMode('L');
  expect(stacks.filter(({ frames }) => frames.length > 2)).toEqual([]);
  expect(shareOf(stacks, adjacent(js('pbkdf2Sync'), /^[^(]+$/))).toBeGreaterThan(0.6);
});

test('mode C has whole stacks', async () => {
  const stacks = await recordInMode('C');
  expect(shareOf(stacks, /^node::Start$/)).toBeGreaterThan(0.9);
  expect(shareOf(stacks, js('serialize'))).toBeGreaterThan(0.6);
});

test('the wall clock counts a waiting event loop as IDLE', async () => {
  const recording = await record(['-e', 'setTimeout(() => {}, 500)'], { flags: ['--clock', 'wall'] });
  const stacks = await recording.stacks('--split', 'thread,state');
  const isIdle = (frames: string[]) => ['thread:main', 'VMST_IDLE', 'uv_run'].every((name) => frames.includes(name));
  expect(shareOf(stacks, isIdle) * totalOf(stacks)).toBeGreaterThan(350);
});
