import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { announced, NODE, PATIENCE, scene } from '../control/support';
import { serve } from '../daemon/support';
import { LUAJIT, reportOf, runLua } from '../luajit/record-lua';
import { CLI, tempDir, workload } from '../support/cli';
import { js, recordCommand } from '../support/record';
import { limited, program, useSeccomp } from './support';

const seccomp = useSeccomp();
const WHY_TIMER = /perf events were refused .* seccomp filter, so the timer clock is used/;
const GUESTS = {
  Node: [NODE, '-e', 'function spin() { while (process.cpuUsage().user < 4e5) new Array(1e3).fill(0); } spin()'],
  LuaJIT: [LUAJIT, '-e', 'local function spin() repeat local t = {("x"):rep(9)} until os.clock() > 0.4 end spin()'],
};

test.each(Object.entries(GUESTS))('%s is recorded on the timer under a filter that kills', async (_name, command) => {
  const wrapper = [...seccomp.killing('process_vm_readv'), ...seccomp.systemService];
  const { stderr, report, stacks } = await recordCommand(command, { wrapper, flags: ['--memory'] });
  expect(stderr).toMatch(WHY_TIMER);
  expect(await report()).toMatchObject({
    clock: 'timer',
    complete: true,
    warnings: expect.arrayContaining([expect.stringMatching(WHY_TIMER)]),
  });
  for (const metric of ['cpu', 'alloc']) {
    expect((await stacks('--metric', metric)).flatMap(({ frames }) => frames)).toContainEqual(
      expect.stringMatching(js('spin')),
    );
  }
});

test('so it is with the command under the filter too, and choosing the timer ends the warning', async () => {
  const where = scene();
  const start = [...seccomp.systemService, NODE, CLI, 'start', '--clock', 'timer', '--', ...GUESTS.Node];
  expect(await where.spawn(start).result).toMatchObject({ status: 0, stderr: expect.not.stringContaining('warning') });
  expect((await where.report()).samples).toBeGreaterThan(10);
});

test('the command runs no program of its own that the filter kills', async () => {
  const where = scene();
  const dumping = [...limited('-c unlimited'), ...seccomp.systemService];
  expect(await where.spawn([...dumping, NODE, CLI, 'start', '--', ...GUESTS.LuaJIT]).result).toMatchObject({
    status: 0,
  });
  expect(readdirSync(where.cwd).sort()).toEqual(['agents', 'sysprof.bin']);
});

test('a filter that allows perf events leaves the clock as it is', async () => {
  const clockUnder = async (wrapper: string[]) =>
    (await (await recordCommand(GUESTS.Node, { wrapper })).report()).clock;
  expect(await clockUnder(seccomp.killing('reboot'))).toBe(await clockUnder([]));
});

test('a program that adds a filter between two recordings survives the second', async () => {
  const dir = tempDir();
  expect(await runLua([program('sandboxes-itself.lua')], dir)).toMatchObject({ status: 0, stdout: 'alive\n' });
  expect(await reportOf(`${dir}/sysprof.bin`)).toMatchObject({ clock: 'timer', complete: true });
});

test.each([
  [['perf_event_open', 'timer_create'], /runs unprofiled: a seccomp filter forbids the timers/],
  [['bind', 'accept4'], /cannot be reached by profctl: cannot listen/],
  [['eventfd2', 'poll', 'ppoll'], /cannot be reached by profctl: cannot listen/],
])('a program runs on, and says what it lacks, where %s are fatal', async (calls, line) => {
  const result = await scene().profctl('start', '--', ...seccomp.killing(...calls), LUAJIT, '-e', 'print("ran")');
  expect(result).toMatchObject({ status: 0, stdout: 'ran\n', stderr: expect.stringMatching(line) });
});

test('serve --auto records such a program, and the page says why it has the timer', async () => {
  const where = scene();
  const pid = await announced(where.run([...seccomp.systemService, NODE, workload('endless-loop.js')]), 'spinning');
  const daemon = await serve(where, '--auto');
  await daemon.sampled(pid, 20);
  expect(await daemon.target(pid)).toMatchObject({ state: 'recording', clock: 'timer' });
  expect((await daemon.ask('overview')).warnings).toEqual([expect.stringMatching(WHY_TIMER)]);
});

test('serve --clock chooses the clock of --auto', async () => {
  const where = scene();
  const pid = await announced(where.run([NODE, workload('endless-loop.js')]), 'spinning');
  const daemon = await serve(where, '--auto', '--clock', 'timer');
  await expect.poll(() => daemon.target(pid), PATIENCE).toMatchObject({ background: true, clock: 'timer' });
  expect((await where.profctl('serve', '--clock', 'timer')).stderr).toContain('add --auto');
  expect((await where.profctl('serve', '--auto', '--clock', 'sun')).stderr).toContain('invalid clock "sun"');
});

test.each(['run', 'start'])('%s names the signal that ended its command', async (verb) => {
  const { signal, stderr } = await scene().profctl(verb, '--', ...seccomp.killing('uname'), 'uname');
  expect(signal).toBe('SIGSYS');
  expect(stderr).toMatch(/seccomp" was ended by SIGSYS, which a seccomp filter sends/);
});
