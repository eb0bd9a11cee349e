import { join } from 'node:path';
import { expect, test } from 'vitest';
import { announced, NODE, PATIENCE, scene } from '../control/support';
import { totalOf, workload } from '../support/cli';
import { below, holding, js, startRecording } from '../support/record';
import { BUFFERS, bytesIn, expectAbout, expectKnownSizes, FINE, KEPT, reportOf, SITES, stacksOf } from './support';

test('process.exit completes the recording, and keeps its status', async () => {
  const { running, path, report } = startRecording(['-e', `${SITES} keepAndWaste(); process.exit(7)`], { flags: FINE });
  expect((await running.result).status).toBe(7);
  expect((await report()).complete).toBe(true);
  await expectKnownSizes(path);
});

test('allocations and frees survive SIGKILL of a process that never reaches its event loop', async () => {
  const { launch, cwd } = scene();
  const path = join(cwd, 'sysprof.bin');
  const script = `${SITES} keepAndWaste(); fs.writeSync(1, 'ready ' + process.pid + ';'); for (;;);`;
  const running = launch('start', ...FINE, '--', NODE, '-e', script);
  const pid = await announced(running, 'ready');
  await expect.poll(async () => (await bytesIn(path)).live('keepBuffers'), PATIENCE).toBeGreaterThan(0.8 * BUFFERS);
  process.kill(pid, 'SIGKILL');
  expect((await running.result).signal).toBe('SIGKILL');

  const { allocated, live } = await bytesIn(path);
  expectAbout(live('keepArrays'), KEPT);
  expect(live('makeGarbage')).toBeLessThan(allocated('makeGarbage') / 10);
  expect((await reportOf(path)).complete).toBe(false);
});

test('the file from heap exhaustion names the culprit', async () => {
  const script = `${SITES} for (;;) { keepArrays(); makeGarbage(); }`;
  const options = { flags: ['--memory'], wrapper: ['prlimit', '--core=0'] };
  const { running, report } = startRecording(['--max-old-space-size=100', '-e', script], options);
  expect((await running.result).stderr).toContain('heap out of memory');
  const { holders } = (await report()).memory;
  expect(holders[0].site).toMatch(js('keepArrays'));
  expect(holders[0].bytes).toBeGreaterThan(60e6);
});

test('workers are recorded, and those that ended or were terminated hold nothing', async () => {
  const { launch, output, cwd } = scene();
  const running = launch('start', ...FINE, '--', NODE, workload('allocating-workers.js'));
  await running.printed('ready');
  await output('stop');
  running.child.stdin.end();
  expect((await running.result).status).toBe(0);

  const byThread = (metric: string) => stacksOf(join(cwd, 'sysprof.bin'), metric, '--split', 'thread');
  const [allocated, live] = await Promise.all([byThread('alloc'), byThread('live')]);
  for (const [name, size] of Object.entries({ keepArrays: KEPT, keepBuffers: BUFFERS })) {
    const of = (stacks: typeof live, id: number) => totalOf(holding(below(`thread:worker_${id}`, stacks), js(name)));
    for (const id of [1, 2, 3]) expectAbout(of(allocated, id), size);
    expect([of(live, 1), of(live, 2)]).toEqual([0, 0]);
    expectAbout(of(live, 3), size);
  }
});

test('a process exits cleanly while a worker is recorded', async () => {
  const { running, report } = startRecording([workload('allocating-workers.js')], { flags: ['--memory'] });
  running.child.stdin.end();
  expect((await running.result).status).toBe(0);
  expect((await report()).complete).toBe(true);
});
