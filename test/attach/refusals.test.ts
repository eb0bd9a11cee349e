import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempDir } from '../support/cli';
import { ANY_PORT, ECHO, isNodeProcess, mockServer, PATIENT, startTarget, targetAccepts } from './support';

async function expectRefusal(target: Awaited<ReturnType<typeof startTarget>>, reason: string) {
  const error = await target.attach();
  expect(error).toMatch(new RegExp(`^ERR_PROFCTL_ATTACH cannot attach to process ${target.pid}: .*\n$`));
  expect(error).toContain(reason);
  target.child.kill('SIGCONT');
  await target.answers();
  expect(target.stderr()).not.toMatch(/debugger|inspector|signalled/i);
}

test('a program that is only named node', async () => {
  const command = join(tempDir(), 'node');
  copyFileSync('/bin/sh', command);
  const target = await startTarget(['-c', 'echo ready; while read line; do echo "$line"; done'], { command });
  expect(isNodeProcess(target.pid)).toBe(false);
  await expectRefusal(target, 'it is not Node.js');
});

test('Node is known under another name, until it ends', async () => {
  const target = await startTarget([ANY_PORT, '-e', `process.title = 'server'; ${ECHO}`]);
  expect(isNodeProcess(target.pid)).toBe(true);
  target.child.kill();
  await target.result;
  expect(isNodeProcess(target.pid)).toBe(false);
  expect(await target.attach()).toContain('there is no such process');
});

test('a port that another process has', async () => {
  const mock = await mockServer();
  await expectRefusal(
    await startTarget([`--inspect-port=${mock.port}`, '-e', ECHO]),
    `port ${mock.port}, which is taken`,
  );
  expect(mock.connections).toBe(0);
});

test("a port that the program's own server has", async () => {
  const { port, close } = await mockServer();
  await close();
  const program = `require('net').createServer(() => process.exit()).listen(${port}, '127.0.0.1', () => { ${ECHO} })`;
  await expectRefusal(await startTarget([`--inspect-port=${port}`, '-e', program]), 'which is taken');
});

const LISTEN = `for (const name of ['SIGHUP', 'SIGTERM', 'SIGUSR2', 'SIGUSR1']) process.on(name, () => console.error('signalled'));`;

test.for([
  ['its own listener for SIGUSR1', [ANY_PORT, '-e', LISTEN + ECHO]],
  ['does not catch SIGUSR1', [ANY_PORT, '-e', `${LISTEN} process.removeAllListeners('SIGUSR1'); ${ECHO}`]],
  ['would listen on 0.0.0.0', ['--inspect-port=0.0.0.0:0', '-e', ECHO]],
  ['--inspect-publish-uid=stderr', [ANY_PORT, '--inspect-publish-uid=stderr', '-e', ECHO]],
  ['--no-addons', [ANY_PORT, '--no_addons', '-e', ECHO]],
] as [string, string[]][])('%s', async ([reason, args]) => {
  await expectRefusal(await startTarget(args), reason);
});

test.runIf(targetAccepts('--disable-sigusr1'))('--disable-sigusr1', async () => {
  await expectRefusal(await startTarget([ANY_PORT, '--disable-sigusr1', '-e', ECHO]), '--disable-sigusr1');
});

test('a stopped process', async () => {
  const target = await startTarget([ANY_PORT, '-e', ECHO]);
  target.child.kill('SIGSTOP');
  await expect.poll(() => readFileSync(`/proc/${target.pid}/stat`, 'utf8'), PATIENT).toContain(') T ');
  await expectRefusal(target, 'it is stopped');
});

test("other signals' listeners, and flags meant for the program, are no obstacle", async () => {
  const program = `${LISTEN.replace(", 'SIGUSR1'", '')} ${ECHO}`;
  const target = await startTarget([ANY_PORT, '-e', program, '--', '--no-addons']);
  expect(await target.attach()).toBe('');
});
