// What scripts and programs rely on. A release may add to these lists, and must not take from them.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scene } from '../control/support';
import { serve } from '../daemon/support';
import { runLua } from '../luajit/record-lua';
import { profctlOutput, ROOT } from '../support/cli';

const RECORDING = join(import.meta.dirname, 'stream-1/node-memory.bin');
const FLAGS = {
  start: 'mode interval path clock memory memory-interval no-inline duration pid service label engine',
  stop: 'pid',
  run: 'service label engine',
  status: 'json',
  parse: 'output format metric lines annotate guest-only zone split leak-only human-readable compat',
  report: 'zone metric json jp by depth split full-paths raw annotate annotate-all graph min-percent',
  diff: 'output fail-over absolute metric guest-only zone json',
  serve: 'port host store retain push auto memory label',
  doctor: 'json',
};
const load = createRequire(join(ROOT, 'package.json'));

test.each(Object.entries(FLAGS))('%s keeps its flags', async (verb, flags) => {
  const listed = (await profctlOutput([verb, '--help'])).matchAll(/^ {2}(?:-\w, )?--([\w-]+)/gm);
  expect([...listed].map(([, flag]) => flag)).toEqual(expect.arrayContaining(flags.split(' ')));
});

test('the library keeps its entry points, its functions and the shape of a profile', async () => {
  const { sysprof, memprof, zone, readProfile } = load('profctl');
  const calls = [sysprof.start, sysprof.stop, sysprof.report, memprof.start, memprof.stop];
  for (const call of [...calls, zone.push, zone.pop, zone.get, zone.flush, zone.run])
    expect(call).toBeTypeOf('function');
  expect(load.resolve('profctl/register')).toMatch(/\.js$/);

  const [number, text] = [expect.any(Number), expect.any(String)];
  const profile = await readProfile(RECORDING);
  const recording = { pid: number, parentPid: number, startTime: number, duration: number, interval: 2, ended: true };
  expect(profile).toMatchObject({ interval: 2, warnings: [], recordings: [recording] });
  for (const metric of ['cpu', 'alloc', 'live']) {
    const [{ frames, labels, value }] = profile.entries(metric);
    expect(frames[0]).toMatchObject({ kind: text, name: text, file: text, line: number, runningLine: number });
    expect(labels).toMatchObject({ pid: number, threadId: number, threadName: text, state: text, zone: [] });
    expect(profile.total(metric)).toBeGreaterThanOrEqual(value);
  }
  await expect(readProfile(join(ROOT, 'LICENSE'))).rejects.toMatchObject({ code: 'ERR_PROFCTL_UNKNOWN_FORMAT' });
});

test('the Lua module keeps its functions', async () => {
  const calls = ['sysprof.start', 'sysprof.stop', 'sysprof.report', 'memprof.start', 'memprof.stop'];
  const { stdout } = await runLua(['-e', calls.map((call) => `print(type(require("profctl").${call}))`).join(' ')]);
  expect(stdout).toBe('function\n'.repeat(calls.length));
});

test('the daemon keeps its routes', async () => {
  const daemon = await serve(scene(), RECORDING);
  const queries = 'overview series zones flame functions calls?name=x memory services'.split(' ');
  const exports = 'folded memprof svg html pprof speedscope cpuprofile'.split(' ').map((format) => `export/${format}`);
  for (const route of [...queries, ...exports]) {
    const response = await daemon.send(route);
    expect(response.status, `${route}: ${await response.text()}`).toBe(200);
  }
  expect((await daemon.send('compare', { before: {} })).status).toBe(200);
  for (const [action, body] of [['start', {}], ['stop', {}], ['download']]) {
    expect((await (await daemon.send(`targets/1/${action}`, body)).json()).message).toContain('shows files');
  }
  expect(await daemon.statusOf('/metrics', { authorization: `Bearer ${daemon.token}` })).toBe(200);
});
