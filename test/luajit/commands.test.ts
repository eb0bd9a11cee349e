import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { luaInit } from '../../src/control/lua-environment';
import { expectFailure, NODE, scene } from '../control/support';
import { CLI, profctl, run, workload } from '../support/cli';

const APP = workload('uncompiled.lua');
const ODD_NAME = `a "b' ]] \\1\né`;

test('one file has Node and the LuaJIT that it starts, and Node gets no preload', async () => {
  const { output, report } = scene();
  const script = `console.log(process.env.LD_PRELOAD); child_process.execFileSync('luajit', [${JSON.stringify(APP)}, '0.1'])`;
  expect(await output('start', '--', NODE, '-e', script)).toBe('undefined\n');
  expect((await report()).recordings.map(({ attributes }) => attributes.runtime)).toEqual(['node', 'luajit']);
});

test.each(['code', 'file'])(
  "the user's LUA_INIT, as %s, runs once, also under nested launchers and in plain Lua",
  async (form) => {
    const { cwd, options } = scene();
    const code = 'runs = (runs or 0) + 1 -- counted\nline = debug.getinfo(1).currentline';
    writeFileSync(join(cwd, ODD_NAME), code);
    const env = { ...options.env, LUA_INIT: form === 'code' ? code : `@${ODD_NAME}` };
    const show = (lua: string) =>
      profctl(['run', '--', NODE, CLI, 'run', '--', lua, '-e', 'print(runs, line, type(misc))'], { cwd, env });
    expect(await show('luajit')).toMatchObject({ status: 0, stdout: '1\t2\ttable\n', stderr: '' });
    expect(await show('lua5.1')).toMatchObject({ status: 0, stdout: '1\t2\tnil\n', stderr: '' });
  },
);

test('the library loads from any path, and a missing one does not stop the program', async () => {
  const { cwd, options, output } = scene();
  const library = join(cwd, ODD_NAME, 'profctl.so');
  const show = () =>
    run('luajit', ['-e', 'print(type(misc))'], { env: { ...options.env, LUA_INIT: luaInit(library) } });
  expect(await show()).toMatchObject({
    status: 0,
    stdout: 'nil\n',
    stderr: expect.stringContaining('runs unprofiled'),
  });
  mkdirSync(join(cwd, ODD_NAME));
  copyFileSync(JSON.parse(await output('doctor', '--json')).luajit.library, library);
  expect(await show()).toMatchObject({ status: 0, stdout: 'table\n', stderr: '' });
});

test("doctor's lines work as printed", async () => {
  const { options, output } = scene();
  const { luajit } = JSON.parse(await output('doctor', '--json'));
  const text = await output('doctor');
  for (const value of Object.values(luajit)) expect(text).toContain(value);
  const code = `${luajit.cpath} require('ffi').cdef(io.read('*a')) print(type(require('profctl').sysprof.start), misc)`;
  const input = readFileSync(luajit.ffiHeader);
  expect(await run('luajit', ['-e', code], { ...options, input })).toMatchObject({ stdout: 'function\tnil\n' });
});

test('a LuaJIT that has no agent gets an error with the remedy', async () => {
  const stage = scene();
  expectFailure(await stage.profctl('start', '--', 'luajit', '-E', '-e', 'return'), 'luajit -E ignores LUA_INIT');
  const bare = stage.spawn(['luajit', APP, '600']);
  await bare.printed('ready');
  expectFailure(await stage.profctl('start', '--pid', `${bare.child.pid}`), /runs LuaJIT with no agent.*profctl run/);
  expect(bare.child.exitCode).toBeNull();
});

test('the wall clock warns that it interrupts sleeps', async () => {
  const { stderr } = await scene().profctl('start', '--clock', 'wall', '--', 'luajit', APP, '0.05');
  expect(stderr).toContain("cuts short a LuaJIT program's sleeps");
});

test("a sleeping LuaJIT's memory is recorded exactly, in Tarantool's layout", async () => {
  const stage = scene();
  await stage.run(['luajit', APP, '600']).printed('ready');
  expect(await stage.status()).toMatchObject([{ runtime: 'luajit', state: 'sleeping' }]);
  expect(await stage.output('start', '--memory', '--duration', '1s')).toContain('(exact, 0B dropped)');
  const { stdout, stderr } = await stage.profctl('parse', 'sysprof.bin', '--format', 'memprof');
  expect(stdout).toMatch(/^ALLOCATIONS\n@.*uncompiled\.lua:13: \d+ events/);
  expect(stdout).toMatch(/DEALLOCATIONS\nINTERNAL: .*\n\tOverrides:\n\t\t@.*uncompiled\.lua:13\n/);
  expect(stdout).toMatch(/HEAP SUMMARY:\n@.*uncompiled\.lua:\d+ holds/);
  expect(stderr).toMatch(/^profctl: warning: .*collectgarbage\(\).*\n$/);
});
