import { readdirSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Profile } from '../../src/model/profile';
import { StreamDecoder } from '../../src/stream/decoder';
import { ProfileSink } from '../../src/stream/sink';
import { announced, expectFailure, NODE, PATIENCE, scene } from '../control/support';
import { workload } from '../support/cli';
import { busyTarget, growsBy } from './support';

test('a collector that stops reading misses chunks and is told so, while the file misses none', async () => {
  const where = scene();
  const file = join(where.cwd, 'sysprof.bin');
  const target = await busyTarget(where, 'start', '--interval', '0.2', '--');
  const collector = connect(join(where.agents, readdirSync(where.agents).find((it) => it.endsWith('.sock')) as string));
  collector.write('verb=subscribe\n');
  await growsBy(file, 4 * 2 ** 20);

  const decoder = new StreamDecoder(new ProfileSink(new Profile()), 'the agent');
  let replied = false;
  collector.on('data', (bytes: Buffer) => {
    decoder.push(replied ? bytes : bytes.subarray(bytes.indexOf('\n') + 1));
    replied = true;
  });
  await expect.poll(() => decoder.losses.missingChunks, PATIENCE).toBeGreaterThan(0);
  collector.destroy();
  expect(decoder.losses).toMatchObject({ damagedBytes: 0, undefinedIds: false });
  const { stderr } = await target.finish();
  expect(stderr).toContain('wrote sysprof.bin');
  expect(stderr).not.toMatch(/missing|damaged/);
});

test('with its launcher killed, a program runs and records on, and can be stopped', async () => {
  const where = scene();
  const launcher = where.launch('start', '--interval', '1', '--', NODE, workload('endless-loop.js'));
  const pid = await announced(launcher, 'spinning');
  launcher.child.kill('SIGKILL');
  await expect.poll(() => launcher.child.signalCode, PATIENCE).toBe('SIGKILL');
  await growsBy(join(where.cwd, 'sysprof.bin'), 2000);
  await where.output('stop');
  expect(await where.report()).toMatchObject({ complete: true });
  expect(await where.samplesOf(pid, /^spinForever/)).toBeGreaterThan(0);
  expect(await where.states()).toEqual(['sleeping']);
});

test('of two clients that start at once, one wins and the other is told why', async () => {
  const where = scene();
  const target = await busyTarget(where, 'run', '--');
  const paths = ['a.bin', 'b.bin'];
  const starts = await Promise.all(paths.map((path) => where.profctl('start', '--path', path)));
  const winner = starts.findIndex(({ status }) => status === 0);
  expectFailure(starts[1 - winner], /already/);
  await target.works(2);
  const stops = await Promise.all(paths.map(() => where.profctl('stop')));
  expect(stops.map(({ status }) => status)).toContain(0);
  await target.finish();
  const report = JSON.parse(await where.output('report', paths[winner], '--json'));
  expect(report.complete).toBe(true);
  expect(report.samples).toBeGreaterThan(0);
});
