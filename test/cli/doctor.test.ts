import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { useSeccomp } from '../harm/support';
import { CLI, profctlOutput, ROOT, run, tempDir } from '../support/cli';
import { UNPRIVILEGED, usePerfTools } from '../support/perf';

const CLOCKS: Record<string, object> = {
  kernel: { name: 'perf', reason: expect.stringContaining('in system calls too') },
  user: { name: 'perf', reason: expect.stringContaining('user code only'), remedy: expect.stringContaining('PERFMON') },
  nothing: { name: 'timer', reason: expect.stringContaining('refused'), remedy: expect.stringContaining('perf') },
};

const perf = usePerfTools();
const seccomp = useSeccomp();

async function doctor(wrapper: string[], cli = CLI) {
  const { status, stdout } = await run('env', [...wrapper, process.execPath, cli, 'doctor', '--json']);
  return { status, ...JSON.parse(stdout) };
}

test.for([
  ['as it is', []],
  ['without privileges', UNPRIVILEGED],
] as [string, string[]][])('it names the clock that the kernel allows a user %s', async ([, wrapper]) => {
  const allowed = (await run('env', [...wrapper, perf.probe])).stdout;
  const { status, engine, clock } = await doctor(wrapper);
  expect([status, engine.name]).toEqual([0, 'native']);
  expect(clock).toEqual(CLOCKS[allowed]);
});

test('it says why perf events are refused, and what allows them', async () => {
  const { status, stdout } = await run('env', [
    ...seccomp.refusing('perf_event_open'),
    process.execPath,
    CLI,
    'doctor',
  ]);
  expect(status).toBe(0);
  expect(stdout).toMatch(/Clock\n +in use +timer\n +why +.*Operation not permitted.*seccomp.*\n +for better .*PERFMON/);
});

test('it names a forced engine, and the way back', async () => {
  const { status, engine, clock } = await doctor(['PROFCTL_ENGINE=portable']);
  expect([status, engine.name, clock.name]).toEqual([0, 'portable', 'timer']);
  expect(engine.remedy).toContain('PROFCTL_ENGINE');
});

test('it gives the reason for a failed build, and the engine that is left', async () => {
  const root = tempDir();
  for (const name of ['dist', 'native', 'package.json'])
    cpSync(join(ROOT, name), join(root, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(root, 'node_modules'));
  const { status, engine, luajit } = await doctor(['CXX=/nonexistent'], join(root, 'dist/cli/main.js'));
  expect([status, engine.name]).toEqual([1, 'portable']);
  for (const text of [engine.reason, luajit.problem]) expect(text).toMatch(/\/nonexistent was not found.*g\+\+/);
});

test("every verb's help has an example", async () => {
  const verbs = [...(await profctlOutput(['--help'])).matchAll(/^ {2}(\w+) \[options\]/gm)].map(([, verb]) => verb);
  expect(verbs).toEqual(expect.arrayContaining(['start', 'stop', 'run', 'status', 'doctor']));
  for (const verb of verbs) expect(await profctlOutput([verb, '--help'])).toContain(`Examples:\n  profctl ${verb}`);
});
