import { constants } from 'node:os';
import { dirname, join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { parseFolded, profctlOutput, run, shareOf, tempDir } from '../support/cli';
import { adjacent, inOrder } from '../support/record';
import { LIBRARY, lua, numbersIn, reportOf, runLua, script, useCCompiler } from './record-lua';

const [SUCCESS, ERRUSE, ERRRUN, ERRIO] = [0, 1, 2, 4];
const isMixed = inOrder(/^main$/, /^run_payload$/, /^lua_pcall$/, lua('payload'));
const stacksOf = async (path: string) => parseFolded(await profctlOutput(['parse', path]));

const compile = useCCompiler();
let host: string;
beforeAll(async () => {
  host = await compile('host', 'c_host.c', ['-Inative/include', '-lluajit-5.1', LIBRARY]);
});

async function play(scene: string) {
  const cwd = tempDir();
  const { status, signal, stdout, stderr } = await run(host, [scene], { cwd });
  expect({ status, signal, stderr }).toEqual({ status: 0, signal: null, stderr: '' });
  return { shown: numbersIn(stdout), path: join(cwd, 'host.bin') };
}

test.each(['plain', 'restored', 'closing'])('a writer gets a whole recording, then on_stop runs: %s', async (scene) => {
  const { shown, path } = await play(scene);
  expect(shown).toMatchObject({ start: SUCCESS, report: SUCCESS, stops: 1, sum: shown.samples });
  expect(shown.stop).toBe(scene === 'closing' ? undefined : SUCCESS);
  expect(shown.samples).toBeGreaterThan(150);
  const counters = { TRACE: shown.trace, GC: shown.gc };
  expect(await reportOf(path)).toMatchObject({ samples: shown.samples, counters, complete: true });
  expect(shareOf(await stacksOf(path), isMixed)).toBeGreaterThan(0.8);
});

test('the default mode needs no buffer', async () => {
  const { shown } = await play('counters');
  expect(shown).toMatchObject({ start: SUCCESS, stop: SUCCESS, writes: 0, sum: shown.samples });
  expect(shown.trace).toBeGreaterThan(20);
});

test("a writer's error comes back from stop with its errno, and it is not called again", async () => {
  const { shown } = await play('failing');
  expect(shown).toMatchObject({ stop: ERRIO, errno: constants.errno.ENOSPC, writes: 2, stops: 1 });
});

test('a writer ends the recording by setting *data to NULL', async () => {
  expect((await play('ending')).shown).toMatchObject({ stop: SUCCESS, writes: 2, stops: 1 });
});

test('misuse gets an error code', async () => {
  expect((await play('misuse')).shown).toMatchObject({
    stopIdle: ERRRUN,
    nullWriter: ERRUSE,
    nullOptions: ERRUSE,
    nullCounters: ERRUSE,
    badMode: ERRUSE,
    noBuffer: ERRUSE,
    start: SUCCESS,
    startAgain: ERRRUN,
    writerWhileRunning: ERRUSE,
    stop: SUCCESS,
    stops: 1,
  });
});

test('a custom backtracer supplies the host frames', async () => {
  const stacks = await stacksOf((await play('backtracer')).path);
  expect(shareOf(stacks, adjacent(/^pretended_root$/, /^pretended_leaf$/))).toBeGreaterThan(0.95);
  expect(shareOf(stacks, lua('payload'))).toBeGreaterThan(0.8);
  expect(shareOf(stacks, /^run_payload$/)).toBe(0);
});

test('frame_writer stops a backtracer that would never end', async () => {
  expect(shareOf(await stacksOf((await play('endless')).path), /^pretended_leaf$/)).toBeGreaterThan(0.9);
});

test('states that are closed while recording leave nothing behind', async () => {
  const { shown } = await play('recordings');
  expect(shown.stops).toBe(350);
  expect(shown.grownKib).toBeLessThan(3000);
});

test('states that come and go under a memory recording leave nothing behind', async () => {
  const cwd = tempDir();
  const shown = numbersIn(await profctlOutput(['start', '--memory', '--', host, 'states'], { cwd }));
  expect(shown.grownKib).toBeLessThan(6000);
  const memprof = await profctlOutput(['parse', join(cwd, 'sysprof.bin'), '--format', 'memprof']);
  expect(Number(/:3: (\d+) events/.exec(memprof)?.[1])).toBeGreaterThanOrEqual(350 * 5000);
});

test('the FFI takes the generated declarations, and Lua functions as callbacks', async () => {
  const dir = tempDir();
  const args = [script('ffi-api.lua'), LIBRARY, join(dirname(LIBRARY), 'profctl_ffi.h')];
  const { status, stdout, stderr } = await runLua(args, dir);
  expect(status, stderr).toBe(0);
  const { samples, stops } = numbersIn(stdout);
  expect(stops).toBe(1);
  expect(await reportOf(join(dir, 'sysprof.bin'))).toMatchObject({ samples, complete: true });
  expect(shareOf(await stacksOf(join(dir, 'sysprof.bin')), lua('payload'))).toBeGreaterThan(0.8);
});
