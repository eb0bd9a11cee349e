import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { workload } from '../support/cli';
import { announced, IDLE, NODE, PATIENCE, scene, suspend } from './support';

const FAMILY = [NODE, workload('family.js')];
const WAYS = ['fork', 'cluster', 'shell'];

test('npm start, fork, cluster and a shell in between record to one file', async () => {
  const { launch, samplesOf, cwd } = scene();
  writeFileSync(join(cwd, 'package.json'), JSON.stringify({ scripts: { start: `"${FAMILY.join('" "')}"` } }));
  const npm = launch('start', '--interval', '1', '--', 'npm', 'start', '--offline', '--no-update-notifier');
  npm.child.stdin.end(`${WAYS.join('\n')}\n`);
  expect((await npm.result).status).toBe(0);
  for (const role of ['parent', ...WAYS]) {
    expect(await samplesOf(await announced(npm, role), /^repeatFor /), role).toBeGreaterThan(50);
  }
});

test('children started during a recording join it, and later ones sleep', async () => {
  const { run, output, samplesOf, report, status } = scene();
  const family = run(FAMILY);
  await announced(family, 'parent');
  await output('start', '--interval', '1');
  family.child.stdin.write(`${WAYS.join('\n')}\n`);
  const pids = await Promise.all(WAYS.map((way) => announced(family, way)));
  await output('stop');
  for (const pid of pids) expect(await samplesOf(pid, /^repeatFor /)).toBeGreaterThan(50);

  family.child.stdin.write('endless\n');
  const pid = await announced(family, 'spinning');
  expect(await status()).toContainEqual(expect.objectContaining({ pid, state: 'sleeping' }));
  expect((await report()).recordings).toHaveLength(4);
});

test('a killed child keeps its samples', async () => {
  const { run, output, samplesOf } = scene();
  const family = run(FAMILY);
  family.child.stdin.write('endless\n');
  const pid = await announced(family, 'spinning');
  await output('start', '--interval', '1');
  await expect.poll(() => samplesOf(pid, /^spinForever /), PATIENCE).toBeGreaterThan(100);
  const before = await samplesOf(pid, /^spinForever /);
  process.kill(pid, 'SIGKILL');
  const counted = Number.parseInt(await output('stop'), 10);
  expect(await samplesOf(pid, /^spinForever /)).toBeGreaterThanOrEqual(before);
  expect(counted).toBeGreaterThanOrEqual(before);
});

test.each(['run', 'spawn'] as const)('a two-worker cluster under load shows both processes (%s)', async (how) => {
  const { [how]: begin, output, samplesOf, report } = scene();
  const server = begin([NODE, workload('cluster-server.js')]);
  const port = await announced(server, 'port');
  await output('start', '--interval', '1', ...(how === 'spawn' ? ['--pid', `${server.child.pid}`] : []));
  const workers = new Set<number>();
  for (let i = 0; i < 60; i++) workers.add(Number(await (await fetch(`http://127.0.0.1:${port}`)).text()));
  await output('stop');
  expect(workers.size).toBe(2);
  for (const pid of workers) expect(await samplesOf(pid, /^handleRequest /)).toBeGreaterThan(20);
  expect(await report()).toMatchObject({ complete: true, recordings: { length: 3 } });
});

test('the programs of one launched shell are one tree', async () => {
  const { run, output, states } = scene();
  run(['sh', '-c', '"$@" & "$@"; wait', 'sh', NODE, '-e', 'setInterval(() => {}, 1e6)']);
  await expect.poll(states, PATIENCE).toEqual(['sleeping', 'sleeping']);
  await output('start');
  expect(await states()).toEqual(['recording', 'recording']);
  await output('stop');
  expect(await states()).toEqual(['sleeping', 'sleeping']);
});

test('a child that is already recording is named, and the rest start', async () => {
  const { run, output, profctl, states } = scene();
  const family = run(FAMILY);
  family.child.stdin.write('endless\n');
  const [parent, child] = [await announced(family, 'parent'), await announced(family, 'spinning')];
  await output('start', '--pid', `${child}`, '--path', 'child.bin');
  const { stdout, stderr } = await profctl('start');
  expect(stdout).toContain(`recording process ${parent} to`);
  expect(stderr).toContain(`left out of the recording: process ${child} is already recording`);
  expect(await output('stop', '--pid', `${parent}`)).toMatch(/wrote sysprof.bin.*wrote child.bin/s);
  expect(await states()).toEqual(['sleeping', 'sleeping']);
});

test('stop ends a launched recording, and the command runs on', async () => {
  const { launch, output, report } = scene();
  const program = launch('start', '--', ...IDLE);
  await announced(program, 'idle');
  await output('stop');
  expect((await report()).complete).toBe(true);
  program.child.stdin.end();
  expect((await program.result).status).toBe(0);
});

test('stop fails while a child does not answer, and can be repeated', async () => {
  const { run, output, profctl, states, report } = scene();
  const family = run(FAMILY);
  family.child.stdin.write('endless\n');
  const child = await announced(family, 'spinning');
  await output('start');
  await suspend(child);
  const stderr = expect.stringContaining(`process ${child} did not answer`);
  expect(await profctl('stop')).toMatchObject({ status: 1, stderr });
  process.kill(child, 'SIGCONT');
  expect((await states()).sort()).toEqual(['recording', 'sleeping']);
  await output('stop');
  expect((await report()).complete).toBe(true);
});
