import { expect, test } from 'vitest';
import { profctl, totalOf, workload } from '../support/cli';
import { holding, js, startRecording } from '../support/record';

// The promise is 100 ms. On a busy machine the writer may also have to wait for a core.
const MAX_LOSS = 150;

test.each([
  { death: 'SIGKILL', ending: 'signal', signal: 'SIGKILL' },
  { death: 'SIGINT', ending: 'signal', signal: 'SIGINT' },
  { death: 'an abort', ending: 'abort', signal: 'SIGABRT' },
  { death: 'heap exhaustion', ending: 'heap', signal: 'SIGABRT' },
])('after $death in an endless loop, the file holds all but the last moments', async ({ ending, signal }) => {
  const recording = startRecording(['--max-old-space-size=32', workload('sudden-death.js'), ending]);
  if (ending === 'signal') {
    const printed = await recording.running.printed('ready');
    process.kill(Number(/^pid (\d+)/.exec(printed)?.[1]), signal);
  }
  const result = await recording.running.result;
  expect(result.signal, result.stderr).toBe(signal);

  const used = Number([...result.stdout.matchAll(/^used (\S+) /gm)].at(-1)?.[1]);
  expect(used).toBeGreaterThan(600);
  expect(totalOf(holding(await recording.mainStacks(), js('endlessLoop')))).toBeGreaterThan(used - MAX_LOSS);
  expect(await profctl(['parse', recording.path])).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('no clean end'),
  });
});
