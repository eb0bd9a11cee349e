import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, type TestContext, test } from 'vitest';
import { PATIENCE, scene } from '../control/support';
import { luajit2, missing } from '../programs/debian';
import { parseFolded, run, shareOf, workload } from '../support/cli';
import { lineOf, script } from './record-lua';

const FLAMEGRAPH = '/usr/share/perl5/Devel/NYTProf/flamegraph.pl';
const STEPS = 'compiler-steps.lua';

function safeLuaJit(context: TestContext) {
  const { command, env } = luajit2(context);
  return ['env', `LUA_PATH=${env.LUA_PATH}`, command];
}

/** The installed LuaJIT, if a listener really crashes it, as on Debian 12. */
async function faultyLuaJit(context: TestContext) {
  const listened = ['-e', 'jit.attach(function() end, "trace")', script('tail-called-builtin.lua')];
  const { signal } = await run('sh', ['-c', 'ulimit -c 0; exec luajit "$@"', 'sh', ...listened]);
  if (signal === null) missing(context, "this needs a LuaJIT that a trace listener crashes, such as Debian 12's");
  return ['luajit'];
}

async function recorded(luajit = ['luajit']) {
  const stage = scene();
  await stage.output('start', '--interval', '1', '--', ...luajit, workload('uncompiled.lua'), '0.6');
  return stage;
}

/** A program with a sleeping agent. `step` returns what it says of its VM afterwards. */
async function stepped(luajit: string[]) {
  const stage = scene();
  const running = stage.run([...luajit, script(STEPS)]);
  let count = 0;
  const step = async (name: string) => {
    running.child.stdin.write(`${name}\n`);
    return /: (.*);\n$/.exec(await running.printed(`step ${++count}:`))?.[1];
  };
  await expect.poll(stage.states, PATIENCE).toHaveLength(1);
  const pid = String((await stage.status())[0].pid);
  const start = () => stage.output('start', '--pid', pid);
  return { ...stage, step, start, stop: () => stage.output('stop', '--pid', pid) };
}

const at = (text: string, offset = 0) => expect.stringMatching(`${STEPS}:${lineOf(STEPS, text) + offset}\\)$`);
const polledAbort = (loop: string) => ({ place: at(loop), polled: true, reason: 'NYI: bytecode', count: 10 });
const UNTOUCHED = 'listener false, changed false, heard 0';

test.for(['run', 'start'])('under %s, a LuaJIT that a listener would crash runs to its end', async (verb, context) => {
  const luajit = await faultyLuaJit(context);
  const result = await scene().profctl(verb, '--', ...luajit, script('tail-called-builtin.lua'));
  expect(result).toMatchObject({ status: 0, stdout: '25000\n' });
});

test('such a LuaJIT is polled, and the report says what that misses', async (context) => {
  const { step, start, stop, report, output } = await stepped(await faultyLuaJit(context));
  await step('early');
  await start();
  expect(await step('late')).toBe(UNTOUCHED);
  await stop();

  const { traces } = await report();
  expect(traces.incomplete).toEqual([expect.stringContaining('can crash this LuaJIT')]);
  expect(traces.aborts).toMatchObject([polledAbort('the early loop'), polledAbort('the late loop')]);
  expect(await output('report', 'sysprof.bin')).toMatch(
    /an unknown number completed, at least 20 aborted\n.*polled, because a trace listener can crash[\s\S]*10 {2}from /,
  );
});

test('polling finds the costly loop of a program that ends, and never says that none aborted', async (context) => {
  const luajit = await faultyLuaJit(context);
  const { report, output } = await recorded(luajit);
  const { traces, samples } = await report();
  const closures = traces.aborts.find(({ place }) => /^closures \(.*:12\)$/.test(place));
  expect(closures.interpreted / samples).toBeGreaterThan(0.1);
  expect(traces.completed).toBeGreaterThan(0);

  await output('start', '--', ...luajit, '-e', 'for i = 1, 1000 do end');
  expect((await report()).traces).toMatchObject({ completed: 1, aborted: null, flushes: null });
  expect(await output('report', 'sysprof.bin')).toContain('at least 1 completed, an unknown number aborted');
});

test('a safe LuaJIT has a listener only while it is recorded, and earlier aborts are polled', async (context) => {
  const { step, start, stop, report } = await stepped(safeLuaJit(context));
  expect(await step('early')).toBe(UNTOUCHED);
  await start();
  expect(await step('look')).toBe('listener true, changed false, heard 0');
  await step('late');
  await stop();
  expect(await step('look')).toBe(UNTOUCHED);

  const { traces } = await report();
  expect(traces.incomplete).toEqual([expect.stringContaining('before a recording')]);
  const heard = { place: at('the late loop', 1), polled: false, reason: 'NYI: bytecode FNEW', count: 11 };
  expect(traces.aborts).toMatchObject([heard, polledAbort('the early loop')]);

  // What was heard is not counted again by a later recording's polling.
  await start();
  await stop();
  expect((await report()).traces.aborted).toBe(21);
});

test.for(['before', 'during'])("the program's listener, attached %s a recording, stays", async (when, context) => {
  const { step, start, stop, report } = await stepped(safeLuaJit(context));
  if (when === 'before') await step('listen');
  await start();
  await step(when === 'before' ? 'look' : 'listen');
  await step('early');
  await stop();
  expect(await step('late')).toBe('listener true, changed false, heard 22');

  const { traces } = await report();
  expect(traces.incomplete).toEqual([expect.stringContaining('uses jit.attach itself')]);
  expect(traces.aborts).toMatchObject([polledAbort('the early loop')]);
});

test('on a safe LuaJIT, the report says where and why a hot loop is not compiled, and what that costs', async (context) => {
  const { report, output } = await recorded(safeLuaJit(context));
  const { traces, samples, counters } = await report();
  expect(traces.incomplete).toEqual([]);
  const [worst] = traces.aborts;
  expect(worst.place).toMatch(/^closures \(.*uncompiled\.lua:13\)$/);
  expect(worst.reason).toBe('NYI: bytecode FNEW');
  expect(worst.starts).toContainEqual(expect.stringMatching(/^closures \(.*:12\)$/));
  expect(worst.interpreted / samples).toBeGreaterThan(0.1);
  expect(worst.interpreted).toBeLessThanOrEqual(counters.INTERP + counters.LFUNC + counters.FFUNC);
  expect(traces.aborts.reduce((sum, { count }) => sum + count, 0)).toBe(traces.aborted);
  expect(traces.started).toBe(traces.completed + traces.aborted);

  const text = await output('report', 'sysprof.bin');
  expect(text).toMatch(/place: reason\n +[\d.]+% +\d+ {2}closures .*: NYI: bytecode FNEW/);
  expect(text).toMatch(/Top Lua functions.*\n.*\n.*% {2}(closures|compiled) /);
});

test('trace numbers show only under --annotate, in a form that flamegraph.pl takes', async () => {
  const { cwd, report, output } = await recorded();
  const annotated = await output('parse', 'sysprof.bin', '--annotate');
  expect(shareOf(parseFolded(annotated), /^compiled \(.*:4\) \[trace \d+\]_\[j\]$/)).toBeGreaterThan(0.05);
  expect(await output('parse', 'sysprof.bin', '--lines')).not.toContain('[trace');
  expect((await report()).functions.filter(({ name }) => name === 'compiled')).toHaveLength(1);

  writeFileSync(join(cwd, 'out.folded'), annotated);
  const drawn = await run('perl', [FLAMEGRAPH, 'out.folded'], { cwd });
  expect(drawn.stderr).toBe('');
  expect(drawn.stdout).toMatch(/<title>compiled .*\[trace \d+\]/);
});
