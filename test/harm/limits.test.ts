import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { NODE, scene } from '../control/support';
import { LUAJIT } from '../luajit/record-lua';
import { CLI, parseFolded, run, shareOf, workload } from '../support/cli';
import { useCompiler } from '../support/compile';
import { UNPRIVILEGED } from '../support/perf';
import { js, record } from '../support/record';
import { AS_STRANGER, hostStranger, IS_ROOT, limited, program } from './support';

const START = ['start', '--interval', '1', '--memory', '--'];
const compile = useCompiler();

const OPENERS = {
  Node: [
    NODE,
    '-e',
    `const out = process.stdout; let count = 0;
    try { for (;; count++) fs.openSync('/dev/null'); } catch {}
    (function spin() { while (process.cpuUsage().user < 4e5); })(); out.write(count + '\\n');`,
  ],
  LuaJIT: [
    LUAJIT,
    '-e',
    `local files = {} repeat local file = io.open("/dev/null") files[#files + 1] = file until not file
    local function spin() repeat until os.clock() > 0.3 end spin() print(#files)`,
  ],
};

test.each(Object.entries(OPENERS))('%s can open as many files when it is recorded', async (_name, opener) => {
  const where = scene();
  const command = [...UNPRIVILEGED, ...limited('-n 64'), ...opener];
  const plain = await where.spawn(command).result;
  expect(Number(plain.stdout)).toBeGreaterThan(30);
  expect(await where.profctl(...START, ...command)).toMatchObject({ status: 0, stdout: plain.stdout });
  expect(shareOf(parseFolded(await where.output('parse', 'sysprof.bin')), js('spin'))).toBeGreaterThan(0.5);
});

test.each([
  ['with privileges', []],
  ['without', UNPRIVILEGED],
])('a thread for which there is no descriptor gets the timer, %s', async (_name, user) => {
  const { stderr, stacks } = await record(OPENERS.Node.slice(1), {
    wrapper: [...user, ...limited('-n 30')],
    flags: ['--clock', 'perf'],
  });
  expect(shareOf(await stacks(), js('spin'))).toBeGreaterThan(0.5);
  // A kernel that refuses perf events gives every thread the timer.
  expect(stderr).toMatch(/sampled at the kernel's tick: .*ulimit -n|timer clock/);
});

test.each([
  ['-n 5', /runs unprofiled: .*ulimit -n/],
  ['-f 0', /runs unprofiled: cannot write .*ulimit -f/],
  ['-v 50000', /runs unprofiled: ulimit -v leaves/],
  ['-d 44000', /runs unprofiled: ulimit -d leaves/],
])('LuaJIT under ulimit %s runs as it would, and the limit is named', async (limit, line) => {
  const script = 'local ffi = require("ffi") print(ffi.sizeof(ffi.new("char[?]", 40 * 2 ^ 20)) / 2 ^ 20)';
  const result = await scene().profctl(...START, ...limited(limit), LUAJIT, '-e', script);
  expect(result).toMatchObject({ status: 0, stdout: '40\n', stderr: expect.stringMatching(line) });
});

test.each([20, 24, 28, 32, 36])('a command runs under a launcher that has ulimit -n %i', async (limit) => {
  const command = [...limited(`-n ${limit}`), NODE, CLI, 'start', '--', LUAJIT, '-e', 'print("ran")'];
  const result = await scene().spawn(command).result;
  expect(result).toMatchObject({
    status: 0,
    stdout: 'ran\n',
    stderr: expect.stringMatching(/ulimit -n|wrote sysprof/),
  });
});

test('the line about ulimit -f does not kill a program whose stderr is a file', async () => {
  const where = scene();
  const command = ['sh', '-c', 'exec "$@" 2>log', 'sh', ...limited('-f 0'), LUAJIT, '-e', 'print("ran")'];
  expect(await where.profctl(...START, ...command)).toMatchObject({ status: 0, stdout: 'ran\n' });
  expect(readFileSync(join(where.cwd, 'log'), 'utf8')).toBe('');
});

test('a recording gives way when the program nears ulimit -d', async () => {
  const where = scene();
  const script = `local kept = require("ffi").new("char[?]", 300 * 2 ^ 20) repeat until os.clock() > 2 print(kept[0])`;
  const result = await where.profctl('start', '--', ...limited('-d 400000'), LUAJIT, '-e', script);
  expect(result).toMatchObject({ status: 0, stdout: '0\n' });
  expect(await where.report()).toMatchObject({
    complete: true,
    warnings: [expect.stringMatching(/ended early: ulimit -d leaves/)],
  });
});

test('limits with room to spare are no obstacle', async () => {
  const { report } = await record([workload('hot-loop.js')], { wrapper: limited('-v 16000000 -d 4000000 -u 4000') });
  expect(await report()).toMatchObject({ complete: true, warnings: [] });
});

test.skipIf(!IS_ROOT).each(['command', 'launcher'])(
  'Node gets every thread that ulimit -u allows, when the limit is on the %s',
  async (scope) => {
    const where = scene();
    hostStranger(where);
    const script = `const { Worker } = worker_threads; let count = 0;
      const next = () => new Worker('setInterval(() => {}, 1e6)', { eval: true }).on('online', () => ++count < 8 ? next() : end());
      const end = () => { fs.writeSync(1, 'threads ' + fs.readdirSync('/proc/self/task').length); process.exit(); };
      next();`;
    const { stdout } = await where.spawn([NODE, '-e', script]).result;
    const tight = [...AS_STRANGER, ...limited(`-u ${stdout.split(' ')[1]}`)];
    const launcher = [NODE, CLI, 'start', '--path', '/dev/null', '--'];
    const prefix = scope === 'command' ? [...launcher, ...tight] : [...tight, ...launcher];
    const result = await where.spawn([...prefix, NODE, '-e', script]).result;
    expect(result).toMatchObject({ status: 0, stdout, stderr: expect.stringMatching(/unprofiled: ulimit -u leaves/) });
  },
);

test.each([
  ['main', '0.2'],
  ['child', '0.2'],
  ['child', '0'],
])('a LuaJIT %s process enters a user namespace after %s s, and is recorded throughout', async (who, seconds) => {
  const where = scene();
  const command = [LUAJIT, program('namespaces.lua'), who, seconds];
  const { stdout } = await where.spawn(command).result;
  expect(stdout).toBe('0\t-1\t22\n');
  expect(await where.profctl('run', '--', ...command)).toMatchObject({ status: 0, stdout, stderr: '' });
  expect(await where.profctl(...START, ...command)).toMatchObject({ status: 0, stdout });
  expect(await where.report()).toMatchObject({ complete: true });
  const stacks = parseFolded(await where.output('parse', 'sysprof.bin'));
  for (const name of seconds === '0' ? [] : ['before', 'after']) expect(shareOf(stacks, js(name))).toBeGreaterThan(0.3);
});

test('so does a host, from its own code', async () => {
  const host = await compile('host', ['test/harm/programs/unsharing_host.cpp', '-l:libluajit-5.1.so.2', '-Wl,-z,now']);
  expect(await run(host, [])).toMatchObject({ status: 0 });
  expect(await scene().profctl(...START, host)).toMatchObject({ status: 0, stderr: expect.stringContaining('wrote') });
});

test.each([
  [0, 'native'],
  [3, 'native'],
  [0, 'portable'],
])("a command that deletes the recording's folder keeps its exit status of %i (%s)", async (code, engine) => {
  const where = scene();
  mkdirSync(join(where.cwd, 'out'));
  const script = `fs.rmSync('out', { recursive: true }); process.exit(${code})`;
  const { status, stderr } = await where.profctl(
    'start',
    '--engine',
    engine,
    '--path',
    'out/a.bin',
    '--',
    NODE,
    '-e',
    script,
  );
  expect({ status, stderr }).toEqual({
    status: code,
    stderr: expect.stringMatching(/^profctl: .*out\/a.bin.* was deleted/),
  });
});
