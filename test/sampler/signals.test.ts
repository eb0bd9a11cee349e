import { expect, test } from 'vitest';
import { totalOf, workload } from '../support/cli';
import { holding, js, record } from '../support/record';

async function recordListener(kind: string) {
  const recording = await record([workload('signal-listener.js'), kind]);
  const time = totalOf(holding(await recording.mainStacks(), js('measured')));
  expect(time).toBeGreaterThan(425);
  expect(time).toBeLessThan(575);
  return recording;
}

test('a program that listens for every fatal signal lives, and its profile is whole', async () => {
  expect((await recordListener('fatal')).stderr).not.toContain('warning');
});

test("a program's own handler for the sampling signal gets its signals, and no ticks", async () => {
  expect((await recordListener('own')).stdout).toBe('1\n');
});

test('a program that keeps taking the signal wins, with a warning', async () => {
  const { stderr } = await record([workload('signal-listener.js'), 'greedy']);
  expect(stderr).toContain('keeps taking SIGURG');
});

test.runIf('execve' in process).each(['native', 'portable'])('execve survives the %s engine', async (engine) => {
  const program =
    "for (const end = Date.now() + 200; Date.now() < end; ); process.execve('/bin/echo', ['echo', 'new'])";
  const { stdout } = await record(['-e', program], { flags: ['--interval', '0.1', '--engine', engine] });
  expect(stdout).toBe('new\n');
});
