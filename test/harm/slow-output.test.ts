// The output is a pipe that is read just often enough, so whatever waits for it waits until the test is over.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sendRequest } from '../../src/control/agent-client';
import { DEFAULT_OPTIONS } from '../../src/model/options';
import { announced, NODE, PATIENCE, scene } from '../control/support';
import { namedPipe, trickle } from '../faults/support';
import { runLua } from '../luajit/record-lua';
import { program } from './support';

async function stuckRecording() {
  const where = scene();
  const readRest = trickle(namedPipe(where, 'pipe'));
  const target = where.run([NODE, program('new-names.js'), 'workers']);
  const pid = await announced(target, 'ready');
  await where.output('start', '--interval', '1', '--path', 'pipe');
  const turns = async (count: number) => {
    const done = (await target.printed('ready')).split('turn').length - 1;
    await target.printed(`turn ${done + count};`);
  };
  // Each makes 20 KB of names, and the pipe holds 64 KB.
  await turns(10);
  return { where, target, pid, turns, readRest };
}

test('while a stop waits for the output, the program starts workers and gets reports, and its agent answers', async () => {
  const { where, turns, readRest } = await stuckRecording();
  const stop = where.launch('stop');
  const socket = join(where.agents, readdirSync(where.agents)[0]);
  const start = { verb: 'start', ...DEFAULT_OPTIONS, path: '', run: '0'.repeat(16) } as const;
  const refusal = () => sendRequest(socket, start).catch((error) => error.message);
  await expect.poll(refusal, PATIENCE).toContain('still being written');
  await turns(5);
  expect(await where.states()).toEqual(['recording']);
  expect(stop.child.exitCode).toBeNull();

  await readRest();
  expect((await stop.result).status).toBe(0);
  expect(await where.states()).toEqual(['sleeping']);
});

test('nor does a Lua VM that closes with its recording running', async () => {
  const where = scene();
  trickle(namedPipe(where, 'pipe'));
  const script = `assert(require("profctl").sysprof.start({ path = "pipe", interval = 1 }))
    for i = 1, 300 do load("local stop = os.clock() + 0.003 repeat until os.clock() > stop", "=" .. i .. ("x"):rep(999))() end`;
  const { status, stderr } = await runLua(['-e', script], where.cwd);
  expect({ status, stderr }).toEqual({
    status: 0,
    stderr: expect.stringContaining('the end of the recording is lost'),
  });
});

test('an exit does not wait for it either, and says what is lost', async () => {
  const { target } = await stuckRecording();
  target.child.stdin.end();
  expect(await target.result).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/^profctl: the end of the recording is lost, because .*pipe is too slow/),
  });
});
