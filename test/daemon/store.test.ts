import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PATIENCE, scene } from '../control/support';
import { parseFolded, totalOf } from '../support/cli';
import { serve, zoned } from './support';

const slicesIn = ({ cwd }) =>
  (readdirSync(join(cwd, 'store'), { recursive: true }) as string[])
    .filter((name) => name.endsWith('.bin'))
    .map((name) => join('store', name));

async function recording() {
  const where = scene();
  const daemon = await serve(where, '--store', 'store');
  const pid = await zoned(where);
  await daemon.reaches(pid, 'sleeping');
  await daemon.ask(`targets/${pid}/start`, { interval: 2, memory: true });
  const stored = async () => (await daemon.ask('flame', { history: true })).total;
  await expect.poll(stored, PATIENCE).toBeGreaterThan(100);
  return { where, daemon, pid, stored };
}

test('the store has what the live view had, in slices that parse reads, and outlives SIGKILL', async () => {
  const { where, daemon, pid, stored } = await recording();
  await daemon.ask(`targets/${pid}/stop`);
  await expect.poll(async () => (await stored()) - (await daemon.ask('flame')).total, PATIENCE).toBe(0);
  const live = await daemon.ask('zones');
  const held = (await daemon.ask('flame', { metric: 'live' })).total;
  const second = await where.profctl('serve', '--port', '0', '--store', 'store');
  expect(second.stderr).toMatch(/another profctl serve is using the store/);
  daemon.child.kill('SIGKILL');
  await daemon.result;
  process.kill(pid, 'SIGKILL');

  const again = await serve(where, '--store', 'store');
  const [service] = (await again.ask('services')).services;
  expect(service.processes).toMatchObject([{ pid, ended: true }]);
  expect(await again.ask('zones', { service: service.name })).toEqual(live);
  expect((await again.ask('flame', { service: service.name, metric: 'live' })).total).toBe(held);
  expect((await again.ask('zones', { service: 'other' })).total).toBe(0);
  expect(await again.text(`export/folded?from=${service.from}`)).toContain('tick');
  let samples = 0;
  for (const slice of slicesIn(where)) samples += totalOf(parseFolded(await where.output('parse', slice)));
  expect(2 * samples).toBe(live.total);

  const query = `compare?history=true&zone=busy&before.from=0&before.to=${service.to}`;
  const same = JSON.parse(await again.text(query));
  expect(same.before).toEqual(same.after);
  expect(same.totalAfter).toBe(live.zones.find(({ path }) => path[0] === 'busy').total);
});

test('a failing disk stops the storing, not the live view, and the loss is counted', async () => {
  const { daemon, pid, stored } = await recording();
  const limit = (size: string) => execFileSync('prlimit', ['--pid', `${daemon.pid}`, `--fsize=${size}:`]);
  const problem = async () => (await daemon.ask('overview')).store.problem;
  limit('1');
  await expect.poll(problem, PATIENCE).toMatch(/has stopped/);
  await daemon.sampled(pid, (await daemon.target(pid)).samples + 50);
  limit('unlimited');
  await expect.poll(problem, PATIENCE).toBeNull();
  await daemon.ask(`targets/${pid}/stop`);
  const unaccounted = async () => {
    const [{ samples, dropped }] = (await daemon.ask('overview', { history: true })).targets;
    const live = await daemon.target(pid);
    return live.samples + live.dropped - samples - dropped;
  };
  await expect.poll(unaccounted, PATIENCE).toBe(0);
  expect(await stored()).toBeLessThan((await daemon.ask('flame')).total);
});

test.each([
  [['--store', 'newer'], /has layout 2.*upgrade profctl/],
  [['--store', '.'], /is not a store/],
  [['--store', 'newer/store.json'], /cannot open the store/],
  [['--store', 'new', '--retain', '500M'], /invalid --retain "500M"/],
  [['--retain', '1h'], /add --store/],
])('refuses %j', async (flags, message) => {
  const where = scene();
  mkdirSync(join(where.cwd, 'newer'));
  writeFileSync(join(where.cwd, 'newer/store.json'), '{"layout":2}');
  expect((await where.profctl('serve', '--port', '0', ...flags)).stderr).toMatch(message);
});
