import { readdirSync, readFileSync, readlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { announced, IDLE, PATIENCE, scene } from '../control/support';
import { serve } from '../daemon/support';
import { LUAJIT } from '../luajit/record-lua';
import { CLI, parseFolded, shareOf } from '../support/cli';
import { limited, program, useSeccomp } from './support';

const seccomp = useSeccomp();
const TAKER = [LUAJIT, program('takes-descriptors.lua')];
const START = ['start', '--interval', '1', '--memory', '--'];

test.each([
  ['by itself', () => [...TAKER, '0.6']],
  ['in a forked child', () => [...TAKER, '0.6', 'fork']],
  ['without close_range', () => [...seccomp.refusing('close_range'), ...TAKER, '0.6']],
  ['where close_range is fatal', () => [...seccomp.killing('close_range'), ...TAKER, '0.6', 'fork']],
])('a program that takes every descriptor keeps its files, and is recorded: %s', async (_name, command) => {
  const where = scene();
  const result = await where.profctl(...START, ...command());
  expect(result, result.stderr).toMatchObject({ status: 0, stdout: 'ready\nuntouched\n' });
  expect(readFileSync(join(where.cwd, 'mine.txt'), 'utf8')).toBe('mine\n');
  expect(await where.report()).toMatchObject({ complete: true });
  expect(shareOf(parseFolded(await where.output('parse', 'sysprof.bin')), /^work /)).toBeGreaterThan(0.3);
});

test('the same holds while a daemon and commands start and stop recordings', async () => {
  const where = scene();
  const daemon = await serve(where, '--auto', '--memory');
  const target = where.run([...TAKER, '600']);
  await target.printed('ready');
  const [{ pid }] = await where.status();
  await daemon.sampled(pid, 5);
  for (let round = 0; round < 3; round++) await where.output('start', '--interval', '1', '--duration', '200ms');
  writeFileSync(join(where.cwd, 'done'), '');
  expect(await target.result).toMatchObject({ status: 0, stdout: 'ready\nuntouched\n', stderr: '' });
  expect(readFileSync(join(where.cwd, 'mine.txt'), 'utf8')).toBe('mine\n');
  expect(await where.report()).toMatchObject({ complete: true });
});

test('where it cannot have a table of its own, the agent stays out of LuaJIT unless it is told to share', async () => {
  const where = scene();
  const filter = seccomp.refusing('close_range', 'unshare');
  const refused = await where.profctl(...START, ...filter, ...TAKER, '0.2');
  expect(refused).toMatchObject({ status: 0, stdout: 'ready\nuntouched\n' });
  expect(refused.stderr).toMatch(/runs unprofiled: .*PROFCTL_SHARE_DESCRIPTORS=1/);

  const spin = 'repeat until os.clock() > 0.2';
  await where.output(...START, 'env', 'PROFCTL_SHARE_DESCRIPTORS=1', ...filter, LUAJIT, '-e', spin);
  expect((await where.report()).samples).toBeGreaterThan(50);
});

test('Node is recorded there all the same', async () => {
  const where = scene();
  await where.output(...START, ...seccomp.refusing('close_range', 'unshare'), process.execPath, '-e', '0');
  expect(await where.report()).toMatchObject({ complete: true });
});

test("a recording adds nothing to the program's descriptors", async () => {
  const where = scene();
  const kindsIn = (pid: number) =>
    readdirSync(`/proc/${pid}/fd`).map((fd) => readlinkSync(`/proc/${pid}/fd/${fd}`).replace(/\d+/g, ''));
  const plain = await announced(where.spawn(IDLE), 'idle');
  const recorded = await announced(where.launch(...START, ...IDLE), 'idle');
  await expect.poll(() => kindsIn(recorded), PATIENCE).toEqual(kindsIn(plain));
});

test.each([
  ['close_range', () => []],
  ['unshare', () => seccomp.refusing('close_range')],
])('by %s, neither agent nor launcher keeps a copy of a pipe that the program closes', async (_name, filter) => {
  const closer = `require("ffi").cdef("int close(int);") require("ffi").C.close(1) io.read()`;
  const script = '"$@" | { cat; echo "the pipe has ended"; }';
  const running = scene().spawn([
    'sh',
    '-c',
    script,
    'sh',
    process.execPath,
    CLI,
    'run',
    '--',
    ...filter(),
    LUAJIT,
    '-e',
    closer,
  ]);
  await running.printed('the pipe has ended');
  running.child.stdin.end();
  expect((await running.result).status).toBe(0);
});

test("a file that the program has put in stderr's place gets none of the agent's lines", async () => {
  const where = scene();
  const script = `require("ffi").cdef("int close(int);") require("ffi").C.close(2)
    log = io.open("log", "w") repeat local text = ("x"):rep(99) .. os.clock() until os.clock() > 0.5`;
  const start = ['start', '--interval', '0.1', '--memory-interval', '1k', '--'];
  const { status, stderr } = await where.profctl(...start, ...limited('-f 1'), LUAJIT, '-e', script);
  expect({ status, log: readFileSync(join(where.cwd, 'log'), 'utf8') }).toEqual({ status: 0, log: '' });
  expect(stderr).toContain('no clean end');
});
