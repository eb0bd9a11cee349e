// The portable engine with full tables, slow output, tight limits and a clock that steps.
import { statSync, writeFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { NODE, PATIENCE, scene } from '../control/support';
import { namedPipe } from '../faults/support';
import { agentOf, encode, REGISTER, readRecording, readStream, samplesIn } from '../protocol/support';
import { parseFolded, run, shareOf, totalOf } from '../support/cli';

test('full tables start anew, and what comes later keeps its names', async () => {
  const agent = await agentOf('portable');
  const stream = await agent.subscribe();
  await agent.ask('start', { path: agent.path, interval: 0.5, memory: 1, memoryInterval: 65536 });
  await agent.run('(function holder() { globalThis.kept = Array.from({ length: 1000 }, () => new Array(1000)) })()');
  const wander = `const turns = [0, 1, 2, 3].map((n) => eval(
      '(function turn' + n + '(depth) { return 1 + (depth ? turns[Math.random() * 4 | 0](depth - 1) : work(0.5) ?? 0) })'));
    for (let i = 0; i < 500; i++) turns[0](200)`;
  while (stream.profile.stacks.size < 270_000) await agent.run(wander);
  await agent.run(`profctl.zone.run('late', function latecomer() { work(200) })`);
  await agent.ask('stop');

  const stacks = async (...flags: string[]) => parseFolded(await agent.where.output('parse', agent.path, ...flags));
  expect(shareOf(await stacks('--zone', 'late'), /^latecomer\b/)).toBeGreaterThan(0.9);
  const held = async (metric: string) =>
    totalOf((await stacks('--metric', metric)).filter(({ frames }) => frames.some((it) => it.startsWith('holder'))));
  expect(await held('live')).toBeGreaterThan(5e6);
  expect(await held('alloc')).toBeLessThan(1.2 * (await held('live')));
  expect(stream.losses).toMatchObject({ undefinedIds: false, missingChunks: 0, malformedRecords: 0 });
});

test("a recording does not count the last one's zone overflows", async () => {
  const agent = await agentOf('portable');
  const overflows = async (depth: number) => {
    await agent.ask('start', { path: agent.path });
    await agent.run(`for (let i = 0; i < ${depth}; i++) profctl.zone.push('deep'); profctl.zone.flush()`);
    await agent.ask('stop');
    return readRecording(agent.path).recordings[0].totals.zoneOverflow;
  };
  expect([await overflows(70), await overflows(1)]).toEqual([6, 0]);
});

test('a stalled pipe costs samples, which are counted, and never the recording', async () => {
  const agent = await agentOf('portable');
  const fd = namedPipe(agent.where, 'sysprof.bin');
  await agent.ask('start', { path: agent.path, interval: 1 });
  await expect
    .poll(() => agent.run('flood(200)').then(() => agent.ask('status')), PATIENCE)
    .not.toMatchObject({ dropped: '0' });
  const reading = new Socket({ fd, writable: false }).toArray();
  const stopped = await agent.ask('stop');
  const { profile, recordings } = readStream(Buffer.concat(await reading));
  expect(recordings).toMatchObject([{ ended: true, totals: { dropped: Number(stopped.dropped) } }]);
  expect(profile.total('cpu')).toBe(samplesIn(stopped));
});

test('a stalled pipe lets the process exit, with a line', async () => {
  const agent = await agentOf('portable');
  namedPipe(agent.where, 'sysprof.bin');
  await agent.ask('start', { path: agent.path, interval: 1 });
  await agent.run('flood(100); await sleep(1100)');
  const stderr = expect.stringMatching(/^profctl: cannot write .*sysprof\.bin: .* its end is lost\n$/);
  expect(await agent.finish()).toMatchObject({ status: 0, stderr });
});

test("a file is written off the event loop, and the program's stop waits for a write that is on its way", async () => {
  const agent = await agentOf('portable', { env: { UV_THREADPOOL_SIZE: '1' } });
  // Opening a pipe holds the pool's only thread until it has a writer.
  await agent.run(`require('child_process').execSync('mkfifo gate'); require('fs').open('gate', () => {});
    profctl.sysprof.start({ interval: 1 })`);
  const { size } = statSync(agent.path);
  await agent.run('work(100); await sleep(1500)');
  expect(statSync(agent.path).size).toBe(size);
  const { samples } = await agent.run(`require('child_process').exec('sleep 0.5; : > gate');
    work(100); profctl.sysprof.stop(); return profctl.sysprof.report()`);
  const { profile, recordings, losses } = readRecording(agent.path);
  expect(recordings).toMatchObject([{ ended: true }]);
  expect([profile.total('cpu'), losses.missingChunks]).toEqual([samples, 0]);
});

function underLimit(limit: string, script: string) {
  const { cwd, options } = scene();
  const path = join(cwd, 'sysprof.bin');
  const env = { ...options.env, PROFCTL_ENGINE: 'portable', PROFCTL_START: encode({ path, interval: 1 }) };
  const node = (...flags: string[]) =>
    run('sh', ['-c', `ulimit ${limit}; exec "$@"`, 'sh', NODE, ...flags, '-e', script], { cwd, env });
  return { path, plain: () => node(), profiled: () => node('-r', REGISTER) };
}

const SPIN = 'for (const end = Date.now() + 100; Date.now() < end; );';

test('under a low ulimit -n, the program has every descriptor, and is still recorded', async () => {
  const { path, plain, profiled } = underLimit(
    '-n 40',
    `const files = [];
    try { for (;;) files.push(fs.openSync('/dev/null')) } catch {}
    setTimeout(() => { ${SPIN} files.forEach((file) => fs.closeSync(file)); console.log(files.length) }, 1200)`,
  );
  const [expected, result] = await Promise.all([plain(), profiled()]);
  const stderr = expect.stringMatching(/^profctl: .* cannot be reached .*\(ulimit -n\)\n$/);
  expect(result).toEqual({ ...expected, stderr });
  expect(readRecording(path).recordings).toMatchObject([{ ended: true }]);
});

test('it gives its descriptors back to a program that nears ulimit -n', async () => {
  const { path, plain, profiled } = underLimit(
    '-n 400',
    `process.stdout;
    const files = Array.from({ length: 200 }, () => fs.openSync('/dev/null'));
    setTimeout(() => {
      try { for (;;) files.push(fs.openSync('/dev/null')) } catch {}
      console.log(files.length);
      fs.closeSync(files.pop());
    }, 4800)`,
  );
  const [expected, result] = await Promise.all([plain(), profiled()]);
  expect(result).toEqual({ ...expected, stderr: expect.stringContaining('ulimit -n') });
  expect(readRecording(path).recordings).toMatchObject([{ ended: true }]);
});

test.for([0, 2])('under ulimit -f %i, the program runs on, and the limit is named', async (blocks) => {
  const { profiled } = underLimit(`-f ${blocks}`, `${SPIN} setTimeout(() => { ${SPIN} console.log('ok') }, 1100)`);
  const stderr = expect.stringMatching(/^profctl: .*\(ulimit -f\)\n$/);
  expect(await profiled()).toMatchObject({ status: 0, stdout: 'ok\n', stderr });
});

test.for([7200, -7200])('after a step of %i s, samples have the new time, and none is lost', async (step) => {
  const where = scene();
  const setClock = (seconds: number) =>
    writeFileSync(join(where.cwd, 'clock'), `${seconds < 0 ? '' : '+'}${seconds}\n`);
  setClock(0);
  const env = {
    LD_PRELOAD: '/usr/lib/x86_64-linux-gnu/faketime/libfaketimeMT.so.1',
    ...{ FAKETIME_TIMESTAMP_FILE: join(where.cwd, 'clock'), FAKETIME_NO_CACHE: 1 },
    ...{ FAKETIME_DONT_FAKE_MONOTONIC: 1, FAKETIME_FORCE_MONOTONIC_FIX: 0 },
  };
  const agent = await agentOf('portable', { env, where });
  const began = Date.now();
  await agent.ask('start', { path: agent.path, interval: 2 });
  await agent.run('work(200)');
  setClock(step);
  await agent.run('work(200)');
  await agent.ask('stop');
  const { profile, recordings } = readRecording(agent.path);
  expect(Math.abs(recordings[0].startTime - step * 1e3 - began)).toBeLessThan(5000);
  expect(recordings[0].duration).toBeLessThan(Date.now() - began + 1);
  expect(profile.total('cpu')).toBeGreaterThan(160);
});
