import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { labelsOf, serviceOf } from '../../src/model/service';
import { announced, expectFailure, IDLE, NODE, PATIENCE, scene } from '../control/support';
import { ROOT } from '../support/cli';
import { serve, zoned } from './support';

const inBackground = (where: ReturnType<typeof scene>) =>
  expect
    .poll(where.status, PATIENCE)
    .toMatchObject([{ state: 'recording', recording: { background: true, interval: 10, path: '' } }]);

test('--auto records with no file, gives way to start, resumes after stop, and ends with the daemon', async () => {
  const where = scene();
  const daemon = await serve(where, '--auto');
  const pid = await zoned(where);
  await daemon.sampled(pid, 5);
  await inBackground(where);
  expect(readdirSync(where.cwd)).toEqual(['agents']);
  expect(await where.output('status')).toMatch(/ background /);
  expectFailure(await where.profctl('stop'), 'no process is recording');

  await where.output('start', '--interval', '1');
  expect(await where.status()).toMatchObject([{ recording: { background: false, interval: 1 } }]);
  expect(await where.output('stop')).toContain('wrote sysprof.bin');
  await inBackground(where);
  expect(await where.output('start', '--duration', '300ms')).toContain('wrote sysprof.bin');
  await inBackground(where);

  daemon.child.kill('SIGKILL');
  await expect.poll(where.states, PATIENCE).toEqual(['sleeping']);
});

test('a recording from the page can be downloaded after the low rate has resumed, with memory', async () => {
  const where = scene();
  const daemon = await serve(where, '--auto', '--memory');
  const pid = await zoned(where);
  await expect.poll(() => daemon.target(pid), PATIENCE).toMatchObject({ background: true, memory: true });
  await expect(daemon.ask(`targets/${pid}/stop`)).rejects.toThrow('not recording');
  await daemon.ask(`targets/${pid}/start`, { interval: 2 });
  await daemon.ask(`targets/${pid}/stop`);
  await expect.poll(() => daemon.target(pid), PATIENCE).toMatchObject({ background: true, downloadable: true });
  expect((await daemon.send(`targets/${pid}/download`)).status).toBe(200);
});

test("the library takes over, and reports its own recording's counts afterwards", async () => {
  const where = scene();
  await serve(where, '--auto');
  const program = where.run([
    NODE,
    '-e',
    `const { sysprof } = require(${JSON.stringify(ROOT)});
    const spin = () => { for (const end = performance.now() + 100; performance.now() < end; ); };
    const steps = [() => { sysprof.start({ interval: 1 }); spin(); sysprof.stop(); return 'first'; }, () => 'second'];
    process.stdin.on('data', () => console.log(steps.shift()() + ' ' + sysprof.report().samples + ';'));`,
  ]);
  await inBackground(where);
  program.child.stdin.write('\n');
  const samples = await announced(program, 'first');
  await inBackground(where);
  program.child.stdin.write('\n');
  expect(samples).toBeGreaterThan(0);
  expect(await announced(program, 'second')).toBe(samples);
});

test.each(['run', 'start'])('%s gives its command a service and labels', async (verb) => {
  const where = scene();
  const flags = ['--service', 'check out', '--label', 'region=eu,tier=a=b', '--label', 'region=us'];
  await announced(where.launch(verb, ...flags, '--', ...IDLE), 'idle');
  expect(await where.status()).toMatchObject([{ service: 'check out', labels: { region: 'us', tier: 'a=b' } }]);
});

test.each([
  [['run', '--label', 'no-dash=1', '--', 'true'], 'invalid label'],
  [['run', '--service', ' ', '--', 'true'], 'service name is empty'],
  [['start', '--service', 'web'], 'already running'],
  [['serve', '--label', 'region'], 'invalid label'],
  [['serve', '--memory'], 'add --auto'],
  [['serve', '--auto', 'sysprof.bin'], 'not both'],
])('%j is refused', async (args, cause) => {
  expect(await scene().profctl(...args)).toMatchObject({ status: 2, stderr: expect.stringContaining(cause) });
});

test.each([
  [{ service: 'web', package: 'shop', command: 'node a.js' }, 'web'],
  [{ package: '@acme/shop', command: 'node a.js' }, '@acme/shop'],
  [{ command: '/usr/bin/node -r ./hook.js --max-old-space-size=99 /srv/api.mjs --port 80' }, 'api'],
  [{ command: 'luajit -l strict game.lua' }, 'game'],
  [{ command: '/usr/bin/node -e run(a/b)' }, 'node'],
  [{}, 'unknown'],
])('the service of %j is %s', (attributes, service) => {
  expect(serviceOf({ attributes })).toBe(service);
});

test("a target's labels win over the defaults, and what is no label is ignored", () => {
  const attributes = { labels: ' a = 1 ,,b,__name__=x,c=,9=x' };
  expect(labelsOf({ attributes }, { a: '0', d: '2' })).toEqual({ a: '1', d: '2' });
});
