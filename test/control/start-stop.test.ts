import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { profctl, workload } from '../support/cli';
import { announced, expectFailure, IDLE, NODE, PATIENCE, scene } from './support';

const ENDLESS = [NODE, workload('endless-loop.js')];

test('a process stuck in a loop is started, watched, read while it records, and stopped', async () => {
  const { run, output, status, samplesOf, report, cwd } = scene();
  const pid = await announced(run(ENDLESS), 'spinning');
  const command = expect.stringContaining('endless-loop.js');
  expect(await status()).toMatchObject([{ pid, runtime: 'node', command, state: 'sleeping', recording: null }]);

  expect(await output('start', '--mode', 'C', '--interval', '1', '--path', 'sysprof.bin')).toContain(`process ${pid}`);
  await expect.poll(() => samplesOf(pid, /^spinForever /), PATIENCE).toBeGreaterThan(100);
  expect((await report()).complete).toBe(false);
  const [{ state, recording }] = await status();
  expect(state).toBe('recording');
  expect(recording).toMatchObject({ mode: 'C', interval: 1, path: join(cwd, 'sysprof.bin'), descendants: true });
  expect(recording.samples).toBeGreaterThan(100);
  expect(await output('status')).toMatch(new RegExp(`\n${pid} +node \\S+ +recording .*\n .*sysprof.bin: \\d+ samples`));

  const stopped = await output('stop');
  const { samples, complete, counters } = await report();
  expect(complete).toBe(true);
  expect(stopped).toMatch(new RegExp(`^${samples} samples .*: [A-Z]+ \\d+.*\nwrote sysprof.bin`));
  const [after] = await status();
  expect(after).toMatchObject({ state: 'sleeping', recording: { samples } });
  expect(counters).toMatchObject(after.recording.counters);
});

test('starting twice and stopping when idle fail, and leave the recording alone', async () => {
  const { run, output, profctl, report, cwd } = scene();
  const pid = await announced(run(IDLE), 'idle');
  expectFailure(await profctl('stop'), 'no process is recording');
  expectFailure(await profctl('stop', '--pid', `${pid}`), `process ${pid} is not recording`);
  await output('start');
  expectFailure(await profctl('start', '--path', 'other.bin'), /already recording to .*sysprof\.bin/);
  expect(existsSync(join(cwd, 'other.bin'))).toBe(false);
  await output('stop');
  expect((await report()).complete).toBe(true);
});

test("a path is the caller's, and a bad one starts nothing", async () => {
  const { run, options, states, cwd } = scene();
  await announced(run(['sh', '-c', 'cd / && exec "$@"', 'sh', ...IDLE]), 'idle');
  expectFailure(await profctl(['start', '--path', 'absent/a.bin'], options), 'no such file');
  expect((await profctl(['start', '--path', '/dev/stdout'], options)).status).not.toBe(0);
  expectFailure(await profctl(['start', '--path', '/dev/full'], options), /no space left/i);
  expect(await states()).toEqual(['sleeping']);
  expect((await profctl(['start', '--path', 'a &=+%é.bin'], options)).status).toBe(0);
  expect(existsSync(join(cwd, 'a &=+%é.bin'))).toBe(true);
});

test('--duration returns once the file is complete', async () => {
  const { run, output, report, states } = scene();
  const pid = await announced(run(ENDLESS), 'spinning');
  expect(await output('start', '--pid', `${pid}`, '--duration', '1s')).toContain('wrote sysprof.bin');
  expect(await report()).toMatchObject({ complete: true, recordings: [{ pid }] });
  expect(await states()).toEqual(['sleeping']);
});

test.each(['Ctrl-C', 'stop', 'the end of the program'])('%s cuts --duration short', async (event) => {
  const { run, launch, output, report } = scene();
  const program = run(IDLE);
  await announced(program, 'idle');
  const waiting = launch('start', '--duration', '1h');
  await new Promise((resolve) => waiting.child.stderr.once('data', resolve));
  if (event === 'Ctrl-C') waiting.child.kill('SIGINT');
  else if (event === 'stop') await output('stop');
  else program.child.stdin.end();
  expect(await waiting.result).toMatchObject({ status: 0, stdout: expect.stringContaining('wrote sysprof.bin') });
  expect((await report()).complete).toBe(true);
});

test('--duration with a command ends the recording and not the command', async () => {
  const { launch, states, report } = scene();
  const program = launch('start', '--duration', '3s', '--', ...IDLE);
  await announced(program, 'idle');
  await expect.poll(states, PATIENCE).toEqual(['sleeping']);
  expect((await report()).complete).toBe(true);
  program.child.stdin.end();
  expect(await program.result).toMatchObject({ status: 0, stderr: expect.stringContaining('wrote sysprof.bin') });
});

test("the launcher's pid stands for its command, which gets no signal", async () => {
  const { run, output } = scene();
  const program = run(IDLE);
  const pid = await announced(program, 'idle');
  expect(await output('start', '--pid', `${program.child.pid}`)).toContain(`recording process ${pid} `);
  await output('stop', '--pid', `${program.child.pid}`);
  program.child.stdin.end();
  expect(await program.result).toMatchObject({ status: 0, stderr: '' });
});

test('a process that is not Node is refused, and lives on', async () => {
  const { spawn, profctl } = scene();
  const { child, result } = spawn(['cat']);
  expectFailure(await profctl('start', '--pid', `${child.pid}`), 'is not Node.js');
  child.stdin.end('alive');
  expect(await result).toMatchObject({ status: 0, stdout: 'alive' });
});

test('a recording that ends early is explained by status and stop', async () => {
  const { run, spawn, output, profctl, status } = scene();
  await announced(run(ENDLESS), 'spinning');
  await spawn(['mkfifo', 'pipe']).result;
  const reader = spawn(['sh', '-c', 'exec 3<>pipe; echo open; read line']);
  await reader.printed('open');
  await output('start', '--path', 'pipe');
  reader.child.stdin.end();
  await expect
    .poll(status, PATIENCE)
    .toMatchObject([{ recording: { failure: expect.stringMatching(/broken pipe/i) } }]);
  const stop = await profctl('stop');
  expect(stop).toMatchObject({ status: 1, stderr: expect.stringMatching(/broken pipe/i) });
});
