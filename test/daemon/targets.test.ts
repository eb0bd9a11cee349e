import { once } from 'node:events';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  renameSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { announced, NODE, PATIENCE, scene, suspend } from '../control/support';
import { serve, zoned } from './support';

test('a target is found, started, shown, stopped and downloaded', async () => {
  const where = scene();
  const { ask, send, target, reaches, sampled, address, token } = await serve(where);
  expect(await ask('overview')).toMatchObject({ live: true, targets: [], range: null });
  const pid = await zoned(where);
  await reaches(pid, 'sleeping');
  expect((await send(`targets/${pid}/stop`, {})).status).toBe(409);
  expect((await send(`targets/${pid}/start`, { interval: 0 })).status).toBe(400);
  expect((await send(`targets/${pid}/start`, { path: join(where.cwd, 'chosen.bin') })).status).toBe(400);

  // A browser that reads nothing holds nobody up.
  const stalled = new WebSocket(`ws://${address.host}/api/changes?token=${token}`);
  onTestFinished(() => stalled.terminate());
  await once(stalled, 'open');
  stalled.pause();

  await ask(`targets/${pid}/start`, { interval: 1, memory: true });
  expect((await send(`targets/${pid}/start`, {})).status).toBe(409);
  await sampled(pid, 300);
  expect(await target(pid)).toMatchObject({ state: 'recording', mode: 'C', interval: 1, memory: true, missed: 0 });
  expect((await ask('series')).zones.map(({ name }) => name)).toContain('busy');
  const graph = await ask('flame', { zone: ['busy'], search: 'spin' });
  expect(graph.matched / graph.total).toBeGreaterThan(0.8);

  await ask(`targets/${pid}/stop`);
  expect(await target(pid)).toMatchObject({ state: 'sleeping', downloadable: true });
  const bytes = await (await send(`targets/${pid}/download`)).arrayBuffer();
  writeFileSync(join(where.cwd, 'sysprof.bin'), Buffer.from(bytes));
  const report = await where.report();
  expect(report).toMatchObject({ complete: true, interval: 1 });
  await expect.poll(async () => (await target(pid)).samples, PATIENCE).toBeGreaterThan(0.7 * report.samples);
  expect((await target(pid)).samples).toBeLessThanOrEqual(report.samples);
  expect((await ask('memory')).heapUsed.some((size) => size > 0)).toBe(true);

  process.kill(pid, 'SIGKILL');
  await reaches(pid, 'ended');
  expect((await ask('flame', { pid })).total).toBeGreaterThan(300);
  expect((await send(`targets/${pid}/download`)).status).toBe(200);
});

test('only the file of the reported run is handed out', async () => {
  const where = scene();
  const pid = await zoned(where, 'start');
  const { send, reaches } = await serve(where);
  await reaches(pid, 'recording');
  const download = async () => (await send(`targets/${pid}/download`)).status;
  const [path, moved] = ['sysprof.bin', 'moved.bin'].map((name) => join(where.cwd, name));
  expect(await download()).toBe(200);
  renameSync(path, moved);
  symlinkSync(moved, path);
  expect(await download()).toBe(404);
  renameSync(path, `${path}.link`);
  writeFileSync(path, 'PROFCTL\x01 another run, or no recording at all');
  expect(await download()).toBe(404);
});

test('a stopped or killed daemon leaves the target and its file whole', async () => {
  const where = scene();
  const pid = await zoned(where, 'start', '--interval', '1');
  const progress = async () => {
    const samples = async () => (await where.status())[0].recording.samples;
    await expect.poll(samples, PATIENCE).toBeGreaterThan((await samples()) + 150);
  };
  const first = await serve(where);
  await first.sampled(pid, 10);
  await suspend(first.pid);
  await progress();
  first.child.kill('SIGKILL');
  await progress();
  const second = await serve(where);
  await second.sampled(pid, 10);
  await second.ask(`targets/${pid}/stop`);
  expect(await where.report()).toMatchObject({ complete: true, dropped: 0, warnings: [] });
});

test('a daemon that falls behind counts what it missed', async () => {
  const where = scene();
  // Random paths through two functions give new stacks, and so many bytes.
  const program = `function a(n) { return n ? (Math.random() < 0.5 ? a : b)(n - 1) + 1 : 0; }
    function b(n) { return n ? (Math.random() < 0.5 ? a : b)(n - 1) + 2 : 0; }
    console.log('ready ' + process.pid + ';'); for (;;) a(3000);`;
  const daemon = await serve(where);
  const pid = await announced(where.launch('start', '--interval', '1', '--', NODE, '-e', program), 'ready');
  await daemon.sampled(pid, 0);
  await suspend(daemon.pid);
  const size = () => statSync(join(where.cwd, 'sysprof.bin')).size;
  await expect.poll(size, PATIENCE).toBeGreaterThan(size() + 3.5 * 2 ** 20);
  daemon.child.kill('SIGCONT');
  await expect.poll(async () => (await daemon.target(pid)).missed, PATIENCE).toBeGreaterThan(0);
  expect((await daemon.ask('overview')).warnings.join()).toContain('fell behind');
});

test('a frozen target is unreachable until it resumes, and old recordings are removed', async () => {
  const where = scene();
  const pid = await zoned(where);
  const folder = join(where.agents, 'recordings');
  mkdirSync(folder, { mode: 0o700 });
  const pathOf = (age: number) => join(folder, `${age}-0123456789abcdef.bin`);
  for (let age = 1; age <= 25; age++) {
    writeFileSync(pathOf(age), '');
    utimesSync(pathOf(age), 1000 - age, 1000 - age);
  }
  await suspend(pid);
  const { reaches } = await serve(where);
  await reaches(pid, 'unreachable');
  process.kill(pid, 'SIGCONT');
  await reaches(pid, 'sleeping');
  await expect.poll(() => readdirSync(folder).length, PATIENCE).toBe(20);
  expect([existsSync(pathOf(20)), existsSync(pathOf(21))]).toEqual([true, false]);
});
