import { cpSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectFailure, NODE, scene } from '../control/support';
import { parseFolded, ROOT, run, shareOf, totalOf, workload } from '../support/cli';

const SHARES = join(import.meta.dirname, 'shares.js');
const START = ['start', '--engine', 'portable', '--interval', '2'];
const SPIN = `require(${JSON.stringify(workload('cpu-time.js'))}).repeatFor(150, Math.random)`;

const stacksOf = async (where, ...flags: string[]) => parseFolded(await where.output('parse', 'sysprof.bin', ...flags));

test('CPU time goes to the right functions and zones, and one line says what is missing', async () => {
  const where = scene();
  const { status, stderr } = await where.profctl(...START, '--', NODE, SHARES);
  expect(status).toBe(0);
  expect(stderr.match(/warning.*/g)).toEqual([expect.stringMatching(/portable engine sees no host frames/)]);
  const stacks = await stacksOf(where, '--split', 'zone');
  expect(totalOf(stacks) * 2).toBeGreaterThan(1000);
  expect(totalOf(stacks) * 2).toBeLessThan(1600);
  for (const frame of [/^heavy /, /^zone:large$/]) expect(Math.abs(shareOf(stacks, frame) - 0.75)).toBeLessThan(0.15);
  for (const frame of [/^light /, /^zone:small$/]) expect(Math.abs(shareOf(stacks, frame) - 0.25)).toBeLessThan(0.12);
  expect(shareOf(stacks, /^blocked /)).toBeLessThan(0.08);
  expect(readdirSync(where.agents)).toEqual([]);
});

test('the wall clock shows waiting, and mode L keeps top frames', async () => {
  const where = scene();
  const wait = '(function blocked() { Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500) })()';
  await where.output(...START, '--clock', 'wall', '--mode', 'L', '--', NODE, '-e', wait);
  const stacks = await stacksOf(where);
  expect(totalOf(stacks) * 2).toBeGreaterThan(400);
  expect(stacks.filter(({ frames }) => frames.length !== 1)).toEqual([]);
});

test('live memory is what is held, without the garbage', async () => {
  const where = scene();
  await where.output(...START, '--memory-interval', '64k', '--', NODE, workload('keep-and-waste.js'));
  const live = await stacksOf(where, '--metric', 'live');
  expect(Math.abs(totalOf(live) / 80e6 - 1)).toBeLessThan(0.25);
  expect(shareOf(live, /^makeGarbage /)).toBeLessThan(0.05);
});

test('a leak keeps its name after its script is collected, and is counted once', async () => {
  const where = scene();
  const script = join(where.cwd, 'leak.js');
  writeFileSync(
    script,
    `globalThis.kept = [];
    const timer = setInterval(function leak() {
      for (let i = 0; i < 50; i++) kept.push(new Array(1000));
      if (kept.length === 6000) clearInterval(timer);
    }, 10);`,
  );
  await where.output(...START, '--memory-interval', '64k', '--', NODE, script);
  const live = await stacksOf(where, '--metric', 'live');
  expect(shareOf(live, /^leak .*leak\.js:2/)).toBeGreaterThan(0.9);
  expect(totalOf(await stacksOf(where, '--metric', 'alloc'))).toBeLessThan(1.25 * totalOf(live));
});

test('several processes share the file, a worker does no harm, and the exit status is kept', async () => {
  const where = scene();
  const script = `for (const i of [1, 2]) child_process.execFileSync(process.execPath, ['-e', ${JSON.stringify(SPIN)}]);
    new worker_threads.Worker('1', { eval: true }).on('exit', (code) => { ${SPIN}; process.exit(7 + code) })`;
  const { status, stderr } = await where.profctl(...START, '--', NODE, '-e', script);
  expect(status).toBe(7);
  expect(stderr.match(/warning/g)).toHaveLength(1);
  const stacks = await stacksOf(where, '--split', 'process');
  expect(new Set(stacks.map(({ frames }) => frames[0])).size).toBe(3);
  expect(readdirSync(where.cwd).sort()).toEqual(['agents', 'sysprof.bin']);
});

test('the library follows PROFCTL_ENGINE, and throws the same errors', async () => {
  const { options, report } = scene();
  const script = `const { sysprof } = require(${JSON.stringify(ROOT)});
    const codeOf = (call) => { try { call() } catch (error) { return error.code } };
    const codes = [codeOf(() => sysprof.start({ path: 'missing/file.bin' }))];
    sysprof.start({ interval: 1 }); ${SPIN};
    codes.push(codeOf(sysprof.start)); sysprof.stop(); codes.push(codeOf(sysprof.stop));
    console.log(JSON.stringify({ codes, ...sysprof.report() }))`;
  const { stdout } = await run(NODE, ['-e', script], {
    ...options,
    env: { ...options.env, PROFCTL_ENGINE: 'portable' },
  });
  const { codes, samples, counters } = JSON.parse(stdout);
  expect(codes).toEqual(['ERR_PROFCTL_IO', 'ERR_PROFCTL_RUNNING', 'ERR_PROFCTL_NOT_RUNNING']);
  expect(Object.keys(counters)).toEqual(['JS', 'NATIVE', 'GC', 'IDLE']);
  expect(samples).toBeGreaterThan(75);
  expect((await report()).samples).toBe(samples);
});

test('it takes over where nothing can be built, unless the native engine is forced', async () => {
  const { cwd, options, report } = scene();
  const copy = join(cwd, 'copy');
  mkdirSync(copy);
  for (const name of ['dist', 'native', 'package.json'])
    cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  const bare = { cwd, env: { ...options.env, PATH: cwd, CXX: join(cwd, 'no-compiler') } };
  const start = (...flags: string[]) =>
    run(NODE, [join(copy, 'dist/cli/main.js'), 'start', ...flags, '--', NODE, '-e', SPIN], bare);

  expectFailure(await start('--engine', 'native'), 'the native engine cannot run');
  expect(await start('--engine', 'quick')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('native, portable'),
  });
  expect(await start()).toMatchObject({ status: 0, stderr: expect.stringContaining('gets the portable engine') });
  expect((await report()).samples).toBeGreaterThan(7);
});
