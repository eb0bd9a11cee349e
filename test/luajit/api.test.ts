import { readdirSync, readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseFolded, profctlOutput, shareOf, tempDir } from '../support/cli';
import { lua, numbersIn, recordLua, reportOf, runLua, runUnder, STATES, script, sum } from './record-lua';

const { EINVAL, ENOENT, ENOSPC } = constants.errno;
const PRELUDE = `local profctl = require("profctl")
  local sysprof, memprof = profctl.sysprof, profctl.memprof
  local function work() require("cpu-time").repeatFor(100, function() for _ = 1, 1000 do _G.last = {} end end) end`;

async function evaluate(source: string, env?: NodeJS.ProcessEnv) {
  const dir = tempDir();
  const { status, signal, stdout, stderr } = await runLua(['-e', `${PRELUDE}\n${source}`], dir, env);
  expect({ status, signal, stderr }).toEqual({ status: 0, signal: null, stderr: '' });
  return { dir, stdout };
}

test('a script for Tarantool runs unchanged', async () => {
  const dir = tempDir();
  const { status, stdout, stderr } = await runUnder(['run'], [script('tarantool-script.lua')], dir);
  expect(status, stderr).toBe(0);
  const { samples, ...counters } = numbersIn(stdout);
  expect(Object.keys(counters).sort()).toEqual([...STATES].sort());
  expect(sum(Object.values(counters))).toBe(samples);
  expect(samples).toBeGreaterThan(120);
  expect(await reportOf(join(dir, 'cpu.bin'))).toMatchObject({ samples, counters, complete: true });
  expect(shareOf(parseFolded(await profctlOutput(['parse', join(dir, 'cpu.bin')])), lua('payload'))).toBeGreaterThan(
    0.9,
  );
  expect(await profctlOutput(['parse', join(dir, 'memory.bin')])).toMatch(/^ALLOCATIONS\n@.*tarantool-script\.lua:6: /);
});

test.each([
  ['sysprof.stop()', /^profiler is not running$/, EINVAL],
  ['memprof.stop()', /^profiler is not running$/, EINVAL],
  ['sysprof.start{} and sysprof.start{}', /^profiler is running already$/, EINVAL],
  ['memprof.start("a.bin") and memprof.start("b.bin")', /^profiler is running already$/, EINVAL],
  ['sysprof.start("C")', /^profiler misuse: .*table/, EINVAL],
  ['sysprof.start{ mode = "X" }', /^profiler misuse: .*mode/, EINVAL],
  ['sysprof.start{ mode = 1 }', /^profiler misuse: .*mode/, EINVAL],
  ['sysprof.start{ interval = -1 }', /^profiler misuse: .*interval/, EINVAL],
  ['sysprof.start{ interval = 0 / 0 }', /^profiler misuse: .*interval/, EINVAL],
  ['sysprof.start{ path = "" }', /^profiler misuse: .*path/, EINVAL],
  ['memprof.start({})', /^profiler misuse: .*path/, EINVAL],
  ['sysprof.start{ path = "missing/a.bin" }', /missing\/a\.bin.*No such file/, ENOENT],
  ['memprof.start("missing/a.bin")', /missing\/a\.bin.*No such file/, ENOENT],
])('%s returns nil, a message and errno', async (calls, message, errno) => {
  const { stdout } = await evaluate(
    calls.replace(/^(?:(.+) and )?(.+)$/, (_, first, last) => `${first ? `assert(${first})` : ''} print(${last})`),
  );
  expect(stdout.trimEnd().split('\t')).toEqual(['nil', expect.stringMatching(message), String(errno)]);
});

test('a full disk is reported, and the next recording works', async () => {
  const { stdout, dir } = await evaluate(`
    local ok, _, errno = sysprof.start{ interval = 1, path = "/dev/full" }
    if ok then work() ok, _, errno = sysprof.stop() end
    print(ok, errno)
    assert(sysprof.start{ interval = 1 }) work() assert(sysprof.stop())`);
  expect(stdout).toBe(`nil\t${ENOSPC}\n`);
  expect((await reportOf(join(dir, 'sysprof.bin'))).samples).toBeGreaterThan(60);
});

test('mode D needs no file, and each recording counts from zero', async () => {
  const { stdout, dir } = await evaluate(`
    print("before", sysprof.report().samples)
    assert(sysprof.start{ mode = "D", interval = 1 }) work() assert(sysprof.stop())
    print("first", sysprof.report().samples)
    assert(sysprof.start{ mode = "D", interval = 1 }) assert(sysprof.stop())
    print("second", sysprof.report().samples)`);
  const { before, first, second } = numbersIn(stdout);
  expect(before).toBe(0);
  expect(first).toBeGreaterThan(60);
  expect(second).toBeLessThan(20);
  expect(readdirSync(dir)).toEqual([]);
});

test.each(['', 'os.exit(0)', 'os.exit(0, true)'])(
  'recordings that are never stopped are complete: "%s"',
  async (end) => {
    const { dir } = await evaluate(`assert(sysprof.start{ interval = 1 }) assert(memprof.start()) work() ${end}`);
    const [cpu, memory] = await Promise.all(['sysprof.bin', 'memprof.bin'].map((name) => reportOf(join(dir, name))));
    expect([cpu.complete, memory.complete]).toEqual([true, true]);
    expect(cpu.samples).toBeGreaterThan(60);
    expect(memory.memory.allocated).toBeGreaterThan(64_000);
  },
);

test('the fallback samples through the API too, and refuses to record memory', async () => {
  const { stdout } = await evaluate(
    `assert(sysprof.start{ interval = 1 }) work() assert(sysprof.stop())
    print("samples", sysprof.report().samples) print(memprof.start())`,
    { PROFCTL_LUA_SAMPLER: 'callback' },
  );
  expect(numbersIn(stdout).samples).toBeGreaterThan(50);
  expect(stdout).toMatch(/^nil\t.*layout is unknown/m);
});

test('jit.profile works beside a recording', async () => {
  const recording = await recordLua([
    '-e',
    `local count = 0
    require("jit.profile").start("fi1", function(_, samples) count = count + samples end)
    arg = { 1, 300 } dofile(${JSON.stringify(script('deep-stack.lua'))})
    require("jit.profile").stop()
    print(count)`,
  ]);
  expect(Number(recording.stdout)).toBeGreaterThan(15);
  expect(shareOf(await recording.mainStacks(), lua('atTheBottom'))).toBeGreaterThan(0.8);
});

test.each([
  ['-jp=fi1,tool.txt', /\d+% +work/],
  ['-jv=tool.txt', /\[TRACE +\d+ deep-stack\.lua:6 loop\]/],
])('%s works beside a recording', async (flag, printed) => {
  const recording = await recordLua([flag, script('deep-stack.lua'), '1', '300']);
  expect(readFileSync(join(recording.dir, 'tool.txt'), 'utf8')).toMatch(printed);
  expect(shareOf(await recording.mainStacks(), lua('atTheBottom'))).toBeGreaterThan(0.8);
});
