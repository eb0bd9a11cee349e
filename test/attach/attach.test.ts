import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { launch, parseFolded, profctlOutput, shareOf, totalOf, workload } from '../support/cli';
import { ANY_PORT, ECHO, hasInjector, mockServer, PATIENT, startTarget } from './support';

const SERVE = `require('net').createServer(() => require('fs').writeSync(2, 'contacted')).listen(0, '127.0.0.1', listening)`;
const WITH_SERVERS = `
  const listening = () => new (require('worker_threads').Worker)(
    ${JSON.stringify(`const listening = () => require('worker_threads').parentPort.postMessage(0); ${SERVE}`)},
    { eval: true },
  ).on('message', () => { ${ECHO} });
  ${SERVE}`;
const BLOCKED = `require('child_process').spawnSync('sh', ['-c', 'echo ready; read line'], { stdio: 'inherit' }); ${ECHO}`;

test("loads an agent, closes the inspector, and leaves the program's servers alone", async () => {
  const target = await startTarget([ANY_PORT, '-e', WITH_SERVERS]);
  const ports = target.ports();
  expect(ports).toHaveLength(2);
  expect(await target.attach()).toBe('');
  expect(await profctlOutput(['status'], target.options)).toContain(String(target.pid));
  await target.answers();
  expect(target.ports()).toEqual(ports);
  expect(target.stderr()).not.toContain('contacted');
});

test('attaches on a fixed port, several times at once, and lets the program end', async () => {
  const { port, close } = await mockServer();
  await close();
  const target = await startTarget(['-e', ECHO], { env: { NODE_OPTIONS: `--inspect-port ${port}` } });
  expect(await Promise.all([target.attach(), target.attach(), target.attach()])).toEqual(['', '', '']);
  expect(target.stderr()).toContain(`:${port}/`);
  await target.answers();
  expect(target.ports()).toEqual([]);
  target.child.stdin.end();
  expect((await target.result).status).toBe(0);
});

test('names the running code of an ES module that is stuck in an optimised loop', async () => {
  const target = await startTarget([ANY_PORT, workload('attach-stuck.mjs'), 'release']);
  await profctlOutput(['start', '--pid', String(target.pid), '--interval', '1'], target.options);
  expect(target.ports()).toEqual([]);
  const stacks = async () => parseFolded(await profctlOutput(['parse', 'sysprof.bin'], target.options));
  await expect.poll(async () => totalOf(await stacks()), PATIENT).toBeGreaterThan(300);
  await profctlOutput(['stop'], target.options);
  expect(shareOf(await stacks(), /^spinUntilReleased \(.*attach-stuck\.mjs/)).toBeGreaterThan(0.9);
});

test('the inspector stays closed when a stuck program returns to its event loop', async () => {
  const target = await startTarget([ANY_PORT, workload('attach-stuck.mjs'), 'release']);
  expect(await target.attach()).toBe('');
  writeFileSync(join(target.dir, 'release'), '');
  await target.answers();
  await expect.poll(target.ports, PATIENT).toEqual([]);
});

test('an inspector that was open stays open', async () => {
  const target = await startTarget(['--inspect=0', '-e', WITH_SERVERS]);
  const ports = target.ports();
  expect(ports).toHaveLength(3);
  expect(await target.attach()).toBe('');
  await target.answers();
  expect(target.ports()).toEqual(ports);
  expect(target.stderr()).not.toContain('contacted');
});

async function expectLateInspectorClosed(target: Awaited<ReturnType<typeof startTarget>>) {
  target.child.stdin.write('\n');
  await expect.poll(target.stderr, PATIENT).toContain('Debugger listening');
  await expect.poll(() => hasInjector(target.pid), PATIENT).toBe(false);
  await target.answers();
  await expect.poll(target.ports, PATIENT).toEqual([]);
  expect(target.hasAddon()).toBe(false);
}

test('gives up on a blocked program, and closes the inspector that opens later', async () => {
  const target = await startTarget([ANY_PORT, '-e', BLOCKED]);
  expect(await target.attach(200)).toMatch(/^ERR_PROFCTL_ATTACH .*did not open; it may be blocked/);
  await expectLateInspectorClosed(target);
  expect(await target.attach()).toBe('');
});

test('closes the inspector even if profctl is killed', async () => {
  const target = await startTarget([ANY_PORT, '-e', BLOCKED]);
  const caller = launch(process.execPath, target.attachArgs(60_000), { ...target.options, detached: true });
  await expect.poll(() => hasInjector(target.pid), PATIENT).toBe(true);
  process.kill(-(caller.child.pid as number), 'SIGKILL');
  await caller.result;
  await expectLateInspectorClosed(target);
});

test('says why an agent cannot listen, and closes the inspector', async () => {
  const target = await startTarget([ANY_PORT, '-e', `require('fs').writeFileSync('run', ''); ${ECHO}`]);
  expect(await target.attach()).toMatch(/^ERR_PROFCTL_ATTACH .*the agent did not load: .*\/run/);
  await target.answers();
  expect(target.ports()).toEqual([]);
});
