import { closeSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectFailure, PATIENCE, scene } from '../control/support';
import { LUAJIT } from '../luajit/record-lua';
import { busyTarget, namedPipe, trickle } from './support';

// A limit on file size fails a write part-way as a full disk does, and needs no privilege.
const smallDisk = (blocks: number) => ['sh', '-c', `ulimit -f ${blocks}; exec "$@"`, 'sh'];

test('a disk that fills ends the recording, not the program, and what was written is readable', async () => {
  const where = scene();
  const target = await busyTarget(where, 'start', '--interval', '1', '--', ...smallDisk(1000));
  while (readFileSync(join(where.cwd, 'sysprof.bin')).length < 512_000) await target.works(1);
  await target.works(2);
  expect((await target.finish()).stderr).toMatch(/file too large/i);
  const report = await where.report();
  expect(report.samples).toBeGreaterThan(50);
  expect(report.complete).toBe(false);
});

test('LuaJIT, which does not ignore SIGXFSZ, outlives the limit too', async () => {
  const where = scene();
  const program = 'repeat local text = ("x"):rep(99) .. os.clock() until os.clock() > 0.5 print("finished")';
  const start = ['start', '--interval', '0.1', '--memory', '--memory-interval', '1k', '--'];
  const result = await where.profctl(...start, ...smallDisk(2), LUAJIT, '-e', program);
  expect(result).toMatchObject({ status: 0, stdout: 'finished\n', stderr: expect.stringMatching(/file too large/i) });
});

test("a deleted folder harms nothing, and the file's loss is reported", async () => {
  const where = scene();
  const folder = join(where.cwd, 'out');
  mkdirSync(folder);
  const target = await busyTarget(where, 'run', '--');
  await where.output('start', '--path', 'out/sysprof.bin');
  rmSync(folder, { recursive: true });
  await target.works(2);
  const { stdout, stderr } = await where.profctl('stop');
  expect(stdout).toMatch(/[1-9]\d* samples/);
  expect(stderr).toContain('out/sysprof.bin cannot be read back');
  await target.finish();
});

test('a closed pipe ends the recording with a message, and the next one works', async () => {
  const where = scene();
  const pipe = namedPipe(where, 'pipe');
  const target = await busyTarget(where, 'run', '--');
  await where.output('start', '--path', 'pipe');
  closeSync(pipe);
  await expect.poll(where.states, PATIENCE).toEqual(['sleeping']);
  expect(await where.output('status', '--json')).toMatch(/broken pipe/i);
  expectFailure(await where.profctl('stop'), /broken pipe/i);
  await where.output('start');
  await target.works(2);
  await target.finish();
  expect(await where.report()).toMatchObject({ complete: true });
});

test('a slow pipe fills the ring, and what is dropped is counted and reported', async () => {
  const where = scene();
  const pipe = namedPipe(where, 'pipe');
  const target = await busyTarget(where, 'start', '--interval', '0.2', '--path', 'pipe', '--');
  const readRest = trickle(pipe);
  do await target.works(10);
  while ((await where.status())[0].recording.dropped === 0);
  const bytes = readRest();
  const { stdout } = await target.finish();
  writeFileSync(join(where.cwd, 'sysprof.bin'), await bytes);

  const { samples, dropped, interval, complete } = await where.report();
  expect(complete).toBe(true);
  expect(dropped).toBeGreaterThan(0);
  expect((samples + dropped) * interval).toBeGreaterThan(0.9 * 100 * (stdout.split('worked').length - 1));
  expect((await where.profctl('parse', 'sysprof.bin', '-o', 'out.folded')).stderr).toContain('dropped');
});
