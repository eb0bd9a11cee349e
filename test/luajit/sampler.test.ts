import { expect, test } from 'vitest';
import { shareOf, totalOf } from '../support/cli';
import { holding, reachesRoot } from '../support/record';
import { JIT_MODES, lineOf, lua, numbersIn, recordLua, STATES, script, sum } from './record-lua';

const CALLBACK = { PROFCTL_LUA_SAMPLER: 'callback' };

test.each(JIT_MODES)('functions and zones are within 3 points of their own CPU time at 1 kHz (%s)', async (jit) => {
  const recording = await recordLua([jit, script('shares.lua'), '2000']);
  const [stacks, report] = await Promise.all([recording.mainStacks('--split', 'zone'), recording.report()]);
  const spent = numbersIn(recording.stdout);
  const total = sum(Object.values(spent));

  expect(Object.keys(spent)).toHaveLength(4);
  for (const [name, time] of Object.entries(spent)) {
    expect(Math.abs(shareOf(stacks, lua(name)) - time / total), name).toBeLessThan(0.03);
    const isInZone = (frames: string[]) => frames[0] === 'zone:turns' && frames[1] === `zone:${name}`;
    expect(Math.abs(shareOf(stacks, isInZone) - time / total), `zone ${name}`).toBeLessThan(0.03);
  }
  expect(Math.abs(totalOf(stacks) / total - 1)).toBeLessThan(0.1);
  expect(shareOf(stacks, lua('(main chunk)'))).toBeGreaterThanOrEqual(0.99);
  expect(report).toMatchObject({ dropped: 0, complete: true });
  // Where perf events are forbidden, the kernel's tick sets the rate.
  expect(report.rate).toBeGreaterThan(report.clock === 'perf' ? 800 : 90);

  const { LFUNC, FFUNC, CFUNC, GC, TRACE } = report.counters;
  for (const count of [LFUNC, FFUNC, CFUNC, GC]) expect(count).toBeGreaterThan(0);
  if (jit === '-joff') expect(TRACE).toBe(0);
  else expect(TRACE / report.samples).toBeGreaterThan(0.3);
});

async function recordInMode(mode: string) {
  const recording = await recordLua([script('deep-stack.lua'), '10', '200'], { flags: ['--mode', mode] });
  const [report, stacks] = await Promise.all([recording.report(), recording.stacks()]);
  expect(report).toMatchObject({ mode, dropped: 0, complete: true });
  expect(Object.keys(report.counters).sort()).toEqual([...STATES].sort());
  expect(sum(Object.values(report.counters))).toBe(report.samples);
  expect(report.counters.TRACE).toBeGreaterThan(150);
  expect(totalOf(stacks)).toBe(report.samples);
  return stacks;
}

test('mode D has counters and no stacks', async () => {
  expect((await recordInMode('D')).map(({ frames }) => frames)).toEqual([['[no stack]']]);
});

test('mode L has the top frames alone', async () => {
  const stacks = await recordInMode('L');
  expect(stacks.filter(({ frames }) => frames.length > 2)).toEqual([]);
  expect(shareOf(stacks, lua('atTheBottom'))).toBeGreaterThan(0.8);
});

test('mode C has whole stacks', async () => {
  const stacks = holding(await recordInMode('C'), lua('atTheBottom'));
  const isWhole = (frames: string[]) =>
    reachesRoot(frames) && frames.filter((frame) => lua('descend').test(frame)).length === 10;
  expect(shareOf(stacks, isWhole)).toBeGreaterThan(0.98);
});

test('the compiler and trace exits have their counters, and the Lua stack that caused them', async () => {
  const recording = await recordLua([script('compiler-churn.lua')], {
    flags: ['--interval', '0.1', '--clock', 'wall'],
  });
  const stacks = await recording.mainStacks('--split', 'state');
  for (const state of ['RECORD', 'OPT', 'ASM', 'EXIT']) {
    const inState = holding(stacks, new RegExp(`^VMST_${state}$`));
    expect(totalOf(inState), state).toBeGreaterThan(0);
    expect(shareOf(inState, lua('(main chunk)')), state).toBeGreaterThan(0.7);
  }
});

test('functions are named by their definitions, and builtins by their libraries', async () => {
  const stacks = await (await recordLua(['-joff', script('names.lua')])).mainStacks();
  const at = (text: string) => `${script('names.lua')}:${lineOf('names.lua', text)}`;
  expect(stacks.flatMap(({ frames }) => frames)).toEqual(
    expect.arrayContaining([
      `spin (${at('function spin')})`,
      `inConstructor (${at('inConstructor =')})`,
      `Account.field (${at('function Account.field')})`,
      `Account:method (${at('function Account:method')})`,
      `assigned (${at('local assigned')})`,
      'loaded ([string "local spin = ......"]:2)',
      'table.concat',
      'string.find',
    ]),
  );
});

test('--no-inline tells apart functions that a trace has merged', async () => {
  const recording = await recordLua([script('inlined-arithmetic.lua')], { flags: ['--no-inline'] });
  const stacks = holding(await recording.mainStacks(), lua('arithmetic'));
  expect(shareOf(stacks, lua('heavy'))).toBeGreaterThan(0.55);
  expect(shareOf(stacks, lua('light'))).toBeGreaterThan(0.1);
});

test("the fallback to LuaJIT's own profiler says so, and gives Lua stacks and zones", async () => {
  const recording = await recordLua([script('shares.lua'), '1200'], { env: CALLBACK });
  const stacks = await recording.mainStacks('--split', 'zone');
  const spent = numbersIn(recording.stdout);
  const total = sum(Object.values(spent));
  for (const [name, time] of Object.entries(spent)) {
    expect(Math.abs(shareOf(stacks, lua(name)) - time / total), name).toBeLessThan(0.1);
    expect(Math.abs(shareOf(stacks, new RegExp(`^zone:${name}$`)) - time / total), name).toBeLessThan(0.1);
  }
  expect(Math.abs(totalOf(stacks) / total - 1)).toBeLessThan(0.2);
  expect(recording.stderr).toMatch(/layout is unknown.*its own profiler/);
});

test.each([
  ['native', {}],
  ['callback', CALLBACK],
])('the program that a host execs is not ended by the %s sampler', async (_, env) => {
  const busy = 'i=0; while [ $i -lt 50000 ]; do i=$((i + 1)); done; echo lived';
  const host = `local ffi = require("ffi") ffi.cdef("int execl(const char*, const char*, ...);")
    ffi.C.execl("/bin/sh", "sh", "-c", "${busy}", nil)`;
  expect((await recordLua(['-e', host], { env })).stdout).toBe('lived\n');
});
