import { expect, test } from 'vitest';
import { PATIENCE, scene } from '../control/support';
import { serve, zoned } from '../daemon/support';
import { parseFolded, shareOf } from '../support/cli';

test('it is started and stopped from outside, and its file is readable meanwhile', async () => {
  const where = scene();
  const pid = await zoned(where, 'run', '--engine', 'portable');
  expect(await where.status()).toMatchObject([{ pid, engine: 'portable', state: 'sleeping' }]);
  await where.output('start', '--interval', '2');
  await expect.poll(async () => (await where.report()).samples, PATIENCE).toBeGreaterThan(20);
  expect(await where.output('stop')).toContain('wrote sysprof.bin');
  const stacks = parseFolded(await where.output('parse', 'sysprof.bin', '--zone', 'busy'));
  expect(shareOf(stacks, /^tick /)).toBeGreaterThan(0.6);

  const timed = await where.profctl('start', '--duration', '300ms');
  expect(timed).toMatchObject({ status: 0, stdout: expect.stringContaining('wrote sysprof.bin') });
  expect(timed.stderr).not.toContain('no clean end');
  expect(await where.states()).toEqual(['sleeping']);
});

test('the daemon joins a running recording, and records in the background after it', async () => {
  const where = scene();
  const pid = await zoned(where, 'start', '--engine', 'portable', '--interval', '2', '--memory');
  const daemon = await serve(where, '--auto');
  await daemon.sampled(pid, 20);
  expect(await daemon.target(pid)).toMatchObject({ interval: 2, memory: true, missed: 0, dropped: 0 });
  await daemon.ask(`targets/${pid}/stop`);
  await expect.poll(() => daemon.target(pid), PATIENCE).toMatchObject({ background: true, interval: 10 });
  daemon.child.kill('SIGKILL');
  await expect.poll(where.states, PATIENCE).toEqual(['sleeping']);
});
