import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ANY_PORT } from '../attach/support';
import { announced, expectFailure, NODE, scene } from '../control/support';
import { ROOT, type Running } from '../support/cli';
import { bytesIn, expectAbout, expectKnownSizes, FINE, KEPT, OBEYS, reportOf, SITES, WASTED } from './support';

async function order({ child, printed }: Running, line: string) {
  child.stdin.write(`${line}\n`);
  await printed(`done ${line};`);
}

test('attaches to a plain process, shows memory in status, and collects garbage at the stop', async () => {
  const { spawn, output, status, cwd } = scene();
  const target = spawn([NODE, ANY_PORT, '-e', OBEYS]);
  const pid = await announced(target, 'ready');
  expect(await output('start', '--pid', String(pid), ...FINE)).toContain(`memory of process ${pid}`);
  await order(target, 'keepAndWaste()');
  expect(await output('status')).toMatch(/sysprof\.bin: \d+ samples.*iB allocated/);
  expect(await output('stop')).toMatch(/allocated.*next: .*--format memprof/s);

  const [{ recording }] = await status();
  expect(recording.memory).toMatchObject({ interval: 65536, dropped: 0 });
  expectAbout(recording.memory.allocated, (await reportOf(recording.path)).memory.allocated, 0.001);
  await expectKnownSizes(join(cwd, 'sysprof.bin'));
});

test('each of several recordings of one process holds only its own allocations', async () => {
  const { run, output, cwd } = scene();
  const target = run([NODE, '-e', OBEYS]);
  await target.printed('ready');
  for (let round = 0; round < 3; round++) {
    await output('start', ...FINE);
    await order(target, `keptByWorkload.length = 0; for (let i = 0; i < 100; i++) keepArrays(); ${round}`);
    await output('stop');
    const { allocated, live } = await bytesIn(join(cwd, 'sysprof.bin'));
    expectAbout(allocated('keepArrays'), KEPT);
    expectAbout(live('keepArrays'), KEPT);
  }
});

test('--duration records a process that is stuck in an allocating loop', async () => {
  const { run, output, cwd } = scene();
  await run([NODE, '-e', `${SITES} fs.writeSync(1, 'ready'); for (;;) makeGarbage();`]).printed('ready');
  await output('start', '--memory', '--duration', '500ms');
  const { allocated, live } = await bytesIn(join(cwd, 'sysprof.bin'));
  expect(allocated('makeGarbage')).toBeGreaterThan(10e6);
  expect(live('makeGarbage')).toBeLessThan(allocated('makeGarbage') / 10);
});

test("a program's own memory recording shows in status, admits CPU sampling, and ends with stop", async () => {
  const { spawn, profctl, output, status, states, cwd } = scene();
  const target = spawn([NODE, '-e', `require(${JSON.stringify(ROOT)}).memprof.start('memprof.bin'); ${OBEYS}`]);
  await target.printed('ready');
  expect(await output('status')).toMatch(/recording .*\n +\S+memprof\.bin: [^,]+ allocated/);
  expect(await status()).toMatchObject([{ recording: { mode: null, memory: { interval: 524288 } } }]);
  expectFailure(await profctl('start', '--memory'), /already recording to .*memprof\.bin/);

  await output('start', '--duration', '100ms');
  expect(await status()).toMatchObject([{ state: 'recording', recording: { mode: null } }]);
  await output('start');
  expect(await status()).toMatchObject([{ recording: { mode: 'C', memory: null } }, { recording: { mode: null } }]);
  await order(target, 'keepAndWaste()');
  expect(await output('stop')).toMatch(/wrote sysprof\.bin.*allocated.*wrote memprof\.bin/s);
  expect(await states()).toEqual(['sleeping']);
  expectAbout((await bytesIn(join(cwd, 'memprof.bin'))).allocated('makeGarbage'), WASTED);
});

test.each([
  ['4096', 4096],
  ['512KiB', 524288],
  ['1.5M', 1572864],
])('--memory-interval %s implies --memory', async (size, bytes) => {
  const { output, report } = scene();
  await output('start', '--memory-interval', size, '--', NODE, '-e', '0');
  expect((await report()).recordings[0].attributes.memoryInterval).toBe(String(bytes));
});

test.each([
  [['--memory-interval', '1023', '--', NODE], /invalid memory interval "1023"; give a size from 1KiB/],
  [['--memory-interval', '2G', '--', NODE], /invalid memory interval/],
  [['--memory-interval', '10ms', '--', NODE], /invalid memory interval/],
  [['--no-inline'], /--no-inline cannot change a program that is already running; launch it/],
])('start %j is wrong usage', async (flags, message) => {
  const { profctl, cwd } = scene();
  const { status, stderr } = await profctl('start', ...flags);
  expect(stderr).toMatch(message);
  expect({ status, files: readdirSync(cwd) }).toEqual({ status: 2, files: [] });
});
