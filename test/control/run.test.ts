import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { profctl } from '../support/cli';
import { NODE, scene } from './support';

test('a sleeping agent is silent, never keeps a process alive, and leaves nothing behind', async () => {
  const { profctl, cwd, agents } = scene();
  const script = 'console.log(String(fs.readdirSync(process.env.PROFCTL_RUNTIME_DIR).length)); process.exitCode = 3';
  expect(await profctl('run', '--', NODE, '-e', script)).toMatchObject({ status: 3, stdout: '1\n', stderr: '' });
  expect(readdirSync(cwd)).toEqual(['agents']);
  expect(readdirSync(agents)).toEqual([]);
});

test('run clears an inherited PROFCTL_START', async () => {
  const { options, cwd } = scene();
  const path = join(cwd, 'inherited.bin');
  const env = { ...options.env, PROFCTL_START: new URLSearchParams({ path }).toString() };
  const result = await profctl(['run', '--', NODE, '-p', 'String(process.env.PROFCTL_START)'], { cwd, env });
  expect(result).toMatchObject({ status: 0, stdout: 'undefined\n' });
  expect(existsSync(path)).toBe(false);
});

test('run needs a command', async () => {
  expect(await scene().profctl('run')).toMatchObject({ status: 2, stderr: expect.stringContaining('no command') });
});

test('an agent that loads and cannot start gives its reason, which the launcher does not contradict', async () => {
  const script = 'rmdir out && exec "$0" -e 0';
  const { profctl, spawn } = scene();
  await spawn(['mkdir', 'out']).result;
  const { status, stderr } = await profctl('start', '--path', 'out/a.bin', '--', 'sh', '-c', script, NODE);
  expect(stderr).toMatch(/cannot write .*out\/a\.bin.*\nprofctl: nothing was recorded: no agent started recording/);
  expect(status).toBe(0);
});
