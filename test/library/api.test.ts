import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { launch, profctlOutput, ROOT, run, shareOf, workload } from '../support/cli';
import { project } from './project';

const WORK = `require(${JSON.stringify(workload('cpu-time.js'))}).repeatFor(100, Math.random)`;
const NAMES = '{ sysprof, zone, readProfile }';
const USE = `
  sysprof.start({ mode: 'C', interval: 1, path: 'sysprof.bin' });
  zone.run('work', () => { for (let sum = 0; sysprof.report().samples < 20; ) sum += Math.random(); });
  sysprof.stop();
  const { samples, counters, dropped } = sysprof.report();
  readProfile('sysprof.bin').then((profile) =>
    console.log(JSON.stringify({ samples, counters, dropped, total: profile.total() })));`;

test.each([
  ['app.mjs', `import ${NAMES} from 'profctl';`],
  ['app.cjs', `const ${NAMES} = require('profctl');`],
])('%s records, and its report agrees with the file', async (name, head) => {
  const app = project({ [name]: head + USE });
  const { samples, counters, dropped, total } = JSON.parse(await app.node(name));
  expect(samples).toBeGreaterThanOrEqual(20);
  expect({ total, dropped }).toEqual({ total: samples, dropped: 0 });
  expect((await app.report()).counters).toMatchObject(counters);
});

test('the types hold for import and require', async () => {
  const source = `import ${NAMES} from 'profctl'; import 'profctl/register'; ${USE}
    const answer: Promise<number> = zone.run('a', async () => 42);
    // @ts-expect-error
    sysprof.start({ mode: 'X' });`;
  const app = project({ 'a.mts': source, 'b.cts': source });
  const flags = ['--noEmit', '--strict', '--module', 'node16', '--target', 'es2022'];
  expect(await app.node(join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags, 'a.mts', 'b.cts')).toBe('');
});

test('failures have codes, and leave the profiler usable', async () => {
  const script = `const { sysprof } = require('profctl');
    const attempt = (step) => { try { step(); console.log('ok') } catch (error) { console.log(error.code) } };
    const start = (options) => () => sysprof.start(options);
    [sysprof.stop, start({ interval: 0 }), start('x.bin'), start({ path: 'no/folder' }), start({ path: '/dev/full' }),
      start(), start(), sysprof.stop, sysprof.stop].forEach(attempt);`;
  const codes = (await project().node('-e', script)).replaceAll('ERR_PROFCTL_', '').trim().split('\n');
  expect(codes.join(' ')).toBe('NOT_RUNNING INVALID_OPTION INVALID_OPTION IO IO ok RUNNING ok NOT_RUNNING');
});

test('importing and pushing zones loads neither the addon nor the reader', async () => {
  const script = `const { zone, sysprof } = require('profctl'); zone.push('a');
    console.log(Object.keys(require.cache).join(), sysprof.report().samples, fs.readFileSync('/proc/self/maps', 'utf8'))`;
  const loaded = await project().node('-e', script);
  expect(loaded).toContain('agent/zone.js');
  expect(loaded).not.toMatch(/read-profile|abi\d+\.node/);
});

test.each([
  ['-r', 'profctl/register', '-e', ''],
  ['--import', 'profctl/register', '-e', ''],
  ['-e', "require('profctl').sysprof.start();"],
])('%s %s shows in status, and lets the process end', async (...args) => {
  const app = project();
  const wait = `${args.pop()} console.log('ready'); process.stdin.resume()`;
  const target = launch(process.execPath, [...args, wait], app.options);
  try {
    await target.printed('ready');
    expect(await profctlOutput(['status'], app.options)).toContain(String(target.child.pid));
  } finally {
    target.child.stdin.end();
  }
  expect(await target.result).toMatchObject({ status: 0, stderr: '' });
});

test('an agent that cannot load says so and lets the program run', async () => {
  const args = ['--no-addons', '-r', 'profctl/register', '-p', '6 * 7'];
  const { status, stdout, stderr } = await run(process.execPath, args, project().options);
  expect({ status, stdout }).toEqual({ status: 0, stdout: '42\n' });
  expect(stderr).toMatch(/^profctl: process \d+ runs unprofiled: native addons are disabled.*\n$/);
});

test('two copies share one agent and one stack of zones', async () => {
  const app = project();
  cpSync(join(ROOT, 'dist'), join(app.dir, 'copy/dist'), { recursive: true });
  const script = `const copy = require('./copy/dist');
    require('profctl').zone.push('outer'); copy.zone.push('inner');
    copy.sysprof.start({ interval: 1 }); ${WORK}; require('profctl').sysprof.stop();
    console.log(fs.readdirSync('run').length)`;
  expect(await app.node('-r', 'profctl/register', '-e', script)).toBe('1\n');
  expect(shareOf(await app.stacks('--split', 'zone', '--zone', 'outer'), /^zone:inner$/)).toBe(1);
  expect(readdirSync(join(app.dir, 'copy'))).toEqual(['dist']);
});

test('200 starts and stops leave nothing behind', async () => {
  const { before, after } = JSON.parse(await project().node('--expose-gc', workload('restart-cycles.js')));
  expect(after).toMatchObject({ threads: before.threads, descriptors: before.descriptors, ports: 0 });
  expect(after.rss - before.rss).toBeLessThan(8 * 2 ** 20);
});
