import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { announced, expectFailure, IDLE, scene, suspend } from './support';

test('with no agent, the commands say how to get one', async () => {
  const { profctl, output, status } = scene();
  expectFailure(await profctl('start'), /no process has an agent; .*--pid.*profctl run/);
  expect(await output('status')).toContain('no process has an agent');
  expect(await status()).toEqual([]);
});

test('several trees are listed, and --pid chooses', async () => {
  const { run, profctl, output, status, states } = scene();
  const pids = await Promise.all([announced(run(IDLE), 'idle'), announced(run(IDLE), 'idle')]);
  const [first, second] = pids.sort((a, b) => a - b);
  const list = new RegExp(`${first} \\(.*\\), ${second} \\(.*\\); choose one with --pid`);
  expectFailure(await profctl('start'), list);
  expect(await states()).toEqual(['sleeping', 'sleeping']);

  await output('start', '--pid', `${first}`);
  expectFailure(await profctl('start', '--pid', `${second}`), 'another recording is writing');
  await output('start', '--pid', `${second}`, '--path', 'second.bin');
  expectFailure(await profctl('stop'), list);
  await output('stop', '--pid', `${first}`);
  expect(await status()).toMatchObject([{ state: 'sleeping' }, { state: 'recording' }]);
  expect(await output('stop')).toContain('wrote second.bin');
});

test('a stale socket is removed', async () => {
  const { run, status, agents } = scene();
  const program = run(IDLE);
  process.kill(await announced(program, 'idle'), 'SIGKILL');
  await program.result;
  expect(readdirSync(agents)).toHaveLength(1);
  expect(await status()).toEqual([]);
  expect(readdirSync(agents)).toEqual([]);
});

test('a stopped process times out, keeps its socket, and is unchanged when it resumes', async () => {
  const { run, profctl, output, states } = scene();
  const pid = await announced(run(IDLE), 'idle');
  await suspend(pid);
  const [start, stop, seen] = await Promise.all([profctl('start', '--pid', `${pid}`), profctl('stop'), states()]);
  expectFailure(start, `process ${pid} did not answer within 3 s`);
  expectFailure(stop, `process ${pid} did not answer within 3 s`);
  expect(seen).toEqual(['unreachable']);

  process.kill(pid, 'SIGCONT');
  expect(await states()).toEqual(['sleeping']);
  await output('start');
  await output('stop');
});

test("a folder's path may be longer than a socket's address", async () => {
  const { run, output, states } = scene('long'.repeat(40));
  await announced(run(IDLE), 'idle');
  await output('start');
  expect(await states()).toEqual(['recording']);
});
