import { expect, test } from 'vitest';
import { profctl, profctlOutput, shareOf, totalOf, workload } from '../support/cli';
import { below } from '../support/record';
import { project } from './project';

const check = (body: string) =>
  project().node(
    '-e',
    `const { zone } = require('profctl'); const { equal, throws, rejects } = require('assert/strict');
    const tick = () => new Promise(setImmediate);
    (async () => { ${body} })().then(() => console.log('done'))`,
  );

test.each([
  [
    'push, pop, get and flush work as a stack',
    `zone.push('a'); zone.push('b'); equal(zone.get(), 'b'); equal(zone.pop(), 'b'); equal(zone.get(), 'a');
    zone.flush(); equal(zone.get(), undefined);
    throws(zone.pop, { code: 'ERR_PROFCTL_NO_ZONE' }); throws(() => zone.push(7), { code: 'ERR_PROFCTL_INVALID_OPTION' });`,
  ],
  [
    'the stack stays right past the depth limit',
    `for (let n = 0; n < 500; n++) zone.push('z' + n); for (let n = 499; n >= 0; n--) equal(zone.pop(), 'z' + n);`,
  ],
  [
    'run unwinds on a throw and on a rejection',
    `zone.push('outer');
    throws(() => zone.run('a', () => { zone.push('b'); throw new Error('x') })); equal(zone.get(), 'outer');
    await rejects(zone.run('a', async () => { await tick(); throw new Error('x') })); equal(zone.get(), 'outer');`,
  ],
  [
    "tasks keep their own stacks, and leave the thread's alone",
    `const task = (name) => zone.run(name, async () => {
      zone.push(name + '!'); await tick(); equal(zone.pop(), name + '!'); await tick(); return zone.get() });
    equal((await Promise.all([task('a'), task('b')])).join(), 'a,b');
    setImmediate(() => zone.push('shared')); await tick(); equal(zone.pop(), 'shared');`,
  ],
  [
    'promises are tracked only after the first run',
    `const id = async () => { await null; return require('async_hooks').executionAsyncId() };
    zone.push('a'); equal(await id(), 0); zone.run('b', () => {}); equal((await id()) > 0, true);`,
  ],
])('%s', async (_, body) => {
  expect(await check(body)).toBe('done\n');
});

test('interleaved tasks with 3:1 work read 3:1, in parse and in report', async () => {
  const app = project();
  await app.node(workload('interleaved-zones.js'));
  const stacks = below('zone:app', await app.stacks('--split', 'zone'));
  const [heavy, light] = ['zone:heavy', 'zone:light'].map((root) => totalOf(below(root, stacks)));
  expect(Math.abs(heavy / (heavy + light) - 0.75)).toBeLessThan(0.03);
  expect(shareOf(below('zone:heavy', stacks), /^zone:resumed$/)).toBeCloseTo(0.5, 1);

  expect(totalOf(await app.stacks('--zone', 'light'))).toBe(light);
  expect((await app.report('--zone', 'light')).samples).toBe(light);
  expect((await app.report()).zones).toContainEqual({ path: ['app', 'heavy'], self: expect.any(Number), total: heavy });
  expect(await profctlOutput(['report', 'sysprof.bin'], app.options)).toMatch(/% {2}app > heavy > resumed\n/);
  const { stdout, stderr } = await profctl(['parse', 'sysprof.bin', '--zone', 'hevy'], app.options);
  expect(stdout).toBe('');
  expect(stderr).toContain('no sample is in zone "hevy"; the zones are: app, heavy, light, resumed');
});

test('a million distinct names take bounded memory, and the overflow is counted', async () => {
  const app = project();
  expect(Number(await app.node('--expose-gc', workload('many-zone-names.js')))).toBeLessThan(8 * 2 ** 20);
  const { warnings, zones } = await app.report();
  expect(warnings).toEqual([expect.stringContaining('990001 zones were past the limit')]);
  expect(zones.find(({ path }) => path[0] === '[overflow]').total).toBeGreaterThan(40);
});
