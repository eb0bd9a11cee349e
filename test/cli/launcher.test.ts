import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { launchProfctl, parseFolded, profctl, profctlOutput, tempDir, totalOf, workload } from '../support/cli';

const startNode = (script: string, ...flags: string[]) => ['start', ...flags, '--', process.execPath, '-e', script];

/** The program prints "ready", and lives until its stdin ends. */
async function launchWaiting(script: string) {
  const args = startNode(`${script}; process.stdin.resume(); console.log('ready')`);
  const running = launchProfctl(args, { cwd: tempDir(), detached: true });
  onTestFinished(() => void running.child.stdin.end());
  await running.printed('ready');
  return { ...running, pid: running.child.pid as number };
}

test('stdin, stdout and stderr pass through, and the summary follows on stderr', async () => {
  const input = 'größe\0\r\n'.repeat(100_000);
  const script = 'console.error("to stderr"); process.stdin.pipe(process.stdout)';
  const { status, stdout, stderr } = await profctl(startNode(script), { cwd: tempDir(), input });
  expect(status).toBe(0);
  expect(stdout === input).toBe(true);
  expect(stderr).toMatch(/^to stderr\n(profctl: .*\n)+$/);
});

test('arguments reach the program as they are', async () => {
  const args = ['--mode', 'a b', '', '$HOME', '--', '--help'];
  const command = [...startNode('console.log(JSON.stringify(process.argv.slice(1)))'), '--', ...args];
  expect(JSON.parse(await profctlOutput(command, { cwd: tempDir() }))).toEqual(args);
});

test.each([
  ['process.exit(42)', 42],
  ['throw new Error("failed")', 1],
])('the status of `%s` is passed on', async (script, status) => {
  const result = await profctl(startNode(script), { cwd: tempDir() });
  expect(result).toMatchObject({ status, stderr: expect.stringContaining('wrote sysprof.bin') });
});

test.each(['SIGINT', 'SIGTERM', 'SIGHUP'] as const)('%s ends the program, and then the launcher', async (signal) => {
  const { child, result } = await launchWaiting('');
  child.kill(signal);
  expect(await result).toMatchObject({ signal, stderr: expect.stringContaining('wrote sysprof.bin') });
});

test('a program killed by SIGKILL leaves a file, and the launcher dies alike', async () => {
  const result = await profctl(startNode('process.kill(process.pid, "SIGKILL")'), { cwd: tempDir() });
  expect(result).toMatchObject({ signal: 'SIGKILL', stderr: expect.stringContaining('no clean end') });
});

test.each([
  ['the launcher', 1],
  ['the process group', -1],
])('a signal to %s reaches the program once', async (_target, sign) => {
  const { pid, printed, result } = await launchWaiting(`
    let count = 0;
    process.on('SIGINT', () => console.log('got', ++count));
    process.on('SIGTERM', () => process.exit(10 + count))`);
  for (let count = 1; count <= 50; count++) {
    process.kill(sign * pid, 'SIGINT');
    await printed(`got ${count}`);
  }
  // Signals are forwarded in order, so a duplicate would arrive before this one.
  process.kill(pid, 'SIGTERM');
  expect((await result).status).toBe(60);
});

test("the user's NODE_OPTIONS still apply", async () => {
  const cwd = tempDir();
  writeFileSync(join(cwd, 'my setup.js'), 'globalThis.preloaded = true');
  const env = { NODE_OPTIONS: '--stack-trace-limit=77 --require "./my setup.js"' };
  const args = startNode('console.log(String(Error.stackTraceLimit), String(preloaded))');
  expect(await profctlOutput(args, { cwd, env })).toBe('77 true\n');
});

test('the summary agrees with the file, and names the next command', async () => {
  const cwd = tempDir();
  const args = ['start', '--interval', '1', '--path', 'my run.bin', '--', process.execPath, workload('example.js')];
  const { stderr } = await profctl(args, { cwd });
  const folded = await profctlOutput(['parse', 'my run.bin'], { cwd });
  expect(folded).toMatch(/hashPasswords \(.*example\.js:\d+\)/);
  expect(stderr).toContain(`profctl: ${totalOf(parseFolded(folded))} samples (`);
  expect(stderr).toMatch(/NATIVE \d+/);
  expect(stderr).toContain("next: profctl report 'my run.bin'");
});

test('Node started by a shell in another folder records to the same file', async () => {
  const cwd = tempDir();
  await profctlOutput(['start', '--', 'sh', '-c', 'cd / && "$0" -e 1 && "$0" -e 2', process.execPath], { cwd });
  const report = JSON.parse(await profctlOutput(['report', 'sysprof.bin', '--json'], { cwd }));
  expect(report.recordings).toHaveLength(2);
});

test('a run too short for a sample gives a valid file, and says why it is empty', async () => {
  const cwd = tempDir();
  const stderr = expect.stringMatching(/the recording is empty: .* too short for a sample every 3600000 ms/);
  expect(await profctl(startNode('0', '--interval', '3600000'), { cwd })).toMatchObject({ status: 0, stderr });
  expect(await profctl(['parse', 'sysprof.bin'], { cwd })).toMatchObject({ status: 0, stdout: '', stderr });
});
