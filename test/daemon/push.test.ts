import { hostname } from 'node:os';
import { expect, test } from 'vitest';
import { announced, NODE, PATIENCE, scene } from '../control/support';
import { parseFolded, ROOT, totalOf } from '../support/cli';
import { mockPyroscope } from './mock-pyroscope';
import { serve, zoned } from './support';

const SAMPLES = 'process_cpu:samples:count';
const ON_CUE = `
const { zone } = require(${JSON.stringify(ROOT)});
const kept = [];
function work(name, time) {
  zone.push(name);
  for (const end = performance.now() + time; performance.now() < end; ) kept[kept.length % 999] = new Array(500).fill(0);
  zone.pop();
}
process.once('SIGUSR2', () => { work('cart', 300); work('pay', 150); clearInterval(alive); });
const alive = setInterval(() => {}, 1000);
console.log('ready ' + process.pid + ';');`;

function sceneWith(variables: Record<string, string>) {
  const where = scene();
  Object.assign(where.options.env, variables);
  return where;
}

test('a target that ends is pushed, with the totals of its file in each zone', async () => {
  const authorization = `Basic ${Buffer.from('123:pass word').toString('base64')}`;
  const mock = await mockPyroscope({ authorization, 'x-scope-orgid': 'team' });
  const where = sceneWith({
    PROFCTL_PUSH_USER: '123',
    PROFCTL_PUSH_PASSWORD: 'pass word\n',
    PROFCTL_PUSH_TENANT: 'team',
  });
  const daemon = await serve(where, '--push', `${mock.url}/`, '--label', 'region=eu');
  const target = where.launch('start', '--memory', '--service', 'shop', '--', NODE, '-e', ON_CUE);
  const pid = await announced(target, 'ready');
  // The state comes with the agent's reply, before the daemon joins the stream. Metrics come from the stream.
  await expect.poll(async () => (await daemon.ask('overview')).metrics, PATIENCE).toContain('cpu');
  process.kill(pid, 'SIGUSR2');
  await target.result;

  const labels = { service_name: 'shop', host: hostname(), pid: String(pid), region: 'eu' };
  for (const [metric, type] of [
    ['cpu', SAMPLES],
    ['alloc', 'memory:alloc_space:bytes'],
  ]) {
    const stacks = parseFolded(await where.output('parse', 'sysprof.bin', '--split', 'zone', '--metric', metric));
    for (const zone of ['cart', 'pay']) {
      const recorded = totalOf(stacks.filter(({ frames }) => frames[0] === `zone:${zone}`));
      expect(recorded).toBeGreaterThan(0);
      await expect.poll(() => mock.total(type, { ...labels, zone }), PATIENCE).toBe(recorded);
    }
  }
  await expect.poll(() => mock.total('memory:inuse_space', labels), PATIENCE).toBeGreaterThan(0);
  expect(mock.violations).toEqual([]);
});

test('a running target is pushed each period, and once more when the daemon ends', async () => {
  const mock = await mockPyroscope({ authorization: 'Bearer s3cret' });
  const where = sceneWith({ PROFCTL_PUSH_TOKEN: 's3cret' });
  const daemon = await serve(where, '--auto', '--push', mock.url);
  const pid = await zoned(where);
  await expect.poll(() => mock.total(SAMPLES, { zone: 'busy' }), PATIENCE).toBeGreaterThan(0);
  const first = mock.total(SAMPLES);
  await daemon.sampled(pid, first + 5);
  daemon.child.kill('SIGTERM');
  expect((await daemon.result).status).toBe(0);
  expect(mock.total(SAMPLES)).toBeGreaterThan(first + 5);
});

test('an outage shows, tells no secret, and leaves targets and the exit alone', async () => {
  const mock = await mockPyroscope({ authorization: 'Bearer another' });
  const where = sceneWith({ PROFCTL_PUSH_TOKEN: 's3cret' });
  const daemon = await serve(where, '--auto', '--push', mock.url);
  const [killed, survivor] = await Promise.all([zoned(where), zoned(where)]);
  await daemon.sampled(killed, 0);
  process.kill(killed, 'SIGKILL');
  const warnings = async () => (await daemon.ask('overview')).warnings.join('\n');
  await expect
    .poll(warnings, PATIENCE)
    .toContain(`pushing to ${mock.url} fails: HTTP 401: not accepted: Bearer [hidden]`);
  const metrics = await (await fetch(`${daemon.address.origin}/metrics?token=${daemon.token}`)).text();
  expect(metrics).toContain('profctl_push_failing 1\n');
  expect(metrics).toMatch(/^profctl_pushes_total\{result="rejected"\} [1-9]/m);
  const overview = await daemon.text('overview');

  mock.faults.push('hang', 'hang');
  await daemon.sampled(survivor, (await daemon.target(survivor)).samples + 10);
  daemon.child.kill('SIGTERM');
  const { status, stdout, stderr } = await daemon.result;
  expect(status).toBe(0);
  expect(stderr).toContain(`not pushed to ${mock.url}`);
  expect(overview + metrics + stdout + stderr).not.toContain('s3cret');
});

test.each([
  ['s3cret', {}, 'invalid --push'],
  ['http://me:s3cret@HOST', {}, 'takes no credentials'],
  ['http://HOST/?key=s3cret', {}, 'takes no credentials'],
  ['http://HOST', { PROFCTL_PUSH_TOKEN: 's3cret\nx' }, 'bare token'],
  ['http://HOST', { PROFCTL_PUSH_PASSWORD: 's3cret' }, 'set both'],
  ['http://HOST', { PROFCTL_PUSH_TOKEN: 's3cret', PROFCTL_PUSH_USER: 'me' }, 'set one kind'],
  ['http://HOST', { PROFCTL_PUSH_TENANT: '..' }, 'PROFCTL_PUSH_TENANT'],
])('--push %s with %o is refused without quoting it', async (address, variables, cause) => {
  const { host } = new URL((await mockPyroscope()).url);
  const result = await sceneWith(variables).profctl('serve', '--port', '0', '--push', address.replace('HOST', host));
  expect(result.stderr).toMatch(/^profctl: .*\n$/);
  expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining(cause) });
  expect(result.stderr).not.toContain('s3cret');
});
