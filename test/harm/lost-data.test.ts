import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { announced, NODE, PATIENCE, scene, suspend } from '../control/support';
import { serve, zoned } from '../daemon/support';
import { growsBy } from '../faults/support';
import { recordLua } from '../luajit/record-lua';
import { shareOf, workload } from '../support/cli';
import { useCompiler } from '../support/compile';
import { record, recordCommand } from '../support/record';
import { program } from './support';

const compile = useCompiler();
const FAKETIME = '/usr/lib/x86_64-linux-gnu/faketime/libfaketimeMT.so.1';

test('garbage is not reported as live because another thread was slow to finish a sample', async () => {
  const { report } = await record([program('garbage-beside-workers.js')], { flags: ['--memory-interval', '64k'] });
  const { memory } = await report();
  const inGarbage = ({ site }) => site.startsWith('makeGarbage');
  expect(memory.allocators.filter(inGarbage)).not.toEqual([]);
  // The function's own feedback and code stay, and one of them may be sampled.
  expect(memory.holders.filter((it) => inGarbage(it) && it.bytes > 2 ** 19)).toEqual([]);
});

test.each(['a stop', 'its exit'])(
  'a daemon that is behind when a recording ends by %s gets the end, and counts what it missed',
  async (ending) => {
    const where = scene();
    const daemon = await serve(where);
    const target = where.launch('start', '--interval', '1', '--', NODE, program('new-names.js'));
    const pid = await announced(target, 'ready');
    await daemon.sampled(pid, 10);
    await suspend(daemon.pid);
    // More than an agent keeps for a subscriber.
    await growsBy(join(where.cwd, 'sysprof.bin'), 2.8 * 2 ** 20);
    if (ending === 'a stop') await where.output('stop');
    else await (target.child.stdin.end() && target.result);
    process.kill(daemon.pid, 'SIGCONT');

    const { samples } = await where.report();
    const accountedFor = () => daemon.target(pid).then((it) => it.samples + it.missed);
    await expect.poll(accountedFor, PATIENCE).toBe(samples);
    expect((await daemon.ask('overview')).warnings).toEqual([
      expect.stringMatching(/fell behind and missed \d+ samples/),
    ]);
  },
);

test("the page has a launched program's first samples, and a daemon that comes later says what it lacks", async () => {
  const where = scene();
  const first = await serve(where);
  const pid = await announced(
    where.launch('start', '--interval', '1', '--', NODE, workload('endless-loop.js')),
    'spinning',
  );
  await first.sampled(pid, 300);
  const second = await serve(where);
  await second.sampled(pid, 0);
  await where.output('stop');
  const { samples } = await where.report();
  await expect.poll(() => first.target(pid), PATIENCE).toMatchObject({ samples, missed: 0 });
  expect((await first.ask('overview')).warnings).toEqual([]);

  const lacking = Number(/lacks the first (\d+) samples/.exec((await second.ask('overview')).warnings[0])?.[1]);
  await expect.poll(async () => (await second.target(pid)).samples + lacking, PATIENCE).toBe(samples);
});

test.each(['native', 'portable'])(
  'after a step of the wall clock, the %s engine files samples under the new time',
  async (engine) => {
    const where = scene();
    const offsetFile = join(where.cwd, 'offset');
    writeFileSync(offsetFile, '+0');
    Object.assign(where.options.env, {
      LD_PRELOAD: FAKETIME,
      FAKETIME_TIMESTAMP_FILE: offsetFile,
      FAKETIME_CACHE_DURATION: '1',
      FAKETIME_DONT_FAKE_MONOTONIC: '1',
      FAKETIME_FORCE_MONOTONIC_FIX: '0',
    });
    const daemon = await serve(where, '--store', 'store');
    const pid = await zoned(where, 'start', '--service', 'shop', '--engine', engine);
    await daemon.sampled(pid, 10);

    for (const seconds of [7200, -3600]) {
      const from = Date.now() + seconds * 1000;
      writeFileSync(offsetFile, seconds > 0 ? `+${seconds}` : String(seconds));
      const since = async (filter: object) =>
        (await daemon.ask('functions', { ...filter, from, to: from + 600_000 })).total;
      await expect.poll(() => since({ history: true, service: 'shop' }), PATIENCE).toBeGreaterThan(200);
      expect(await since({ history: false })).toBeGreaterThan(200);
      expect((await daemon.ask('overview')).range.to - from).toBeLessThan(600_000);
    }
    const { warnings, store } = await daemon.ask('overview');
    expect(warnings).toContainEqual(expect.stringContaining('the wall clock was set back by 10800 s'));
    expect(store.problem).toBeNull();
    await where.output('stop');
    const { samples, complete } = await where.report();
    expect(complete).toBe(true);
    await expect
      .poll(async () => (await daemon.ask('functions', { history: false })).total, PATIENCE)
      .toBe(10 * samples);
  },
);

test('a thread that blocks the signal keeps its time, and is named', async () => {
  const script =
    'local ffi = require("ffi") ffi.cdef("int sigblock(int);") ffi.C.sigblock(-1) repeat until os.clock() > 0.4';
  const { stderr, report, stacks } = await recordLua(['-e', script]);
  expect(stderr).toContain('thread "main" blocks SIGURG');
  expect((await report()).samples).toBeGreaterThan(300);
  expect(shareOf(await stacks(), /^\[signal blocked\]$/)).toBeGreaterThan(0.9);
});

test('Lua that runs on another thread than its own is warned of', async () => {
  const host = await compile('host', ['test/harm/programs/threaded_host.cpp', '-pthread', '-l:libluajit-5.1.so.2']);
  const { stderr } = await recordCommand([host], { flags: ['--memory-interval', '1k'] });
  expect(stderr).toContain('Lua ran on another thread than the one that made its VM');
  expect(stderr).toMatch(/allocations were dropped .* on threads that the agent had not found yet/);
});

test('a Lua function keeps its name if the compiler tells of it before the first sample does', async () => {
  const script = 'local function spin() repeat until os.clock() > 1 end spin()';
  const { stacks } = await recordLua(['-e', script], { flags: ['--interval', '300'] });
  expect(shareOf(await stacks(), /^spin \(/)).toBe(1);
});

test('the recording says when there are more Lua VMs than the agent follows', async () => {
  const host = await compile('many', ['test/harm/programs/many_vms_host.cpp', '-l:libluajit-5.1.so.2']);
  expect((await (await recordCommand([host])).report()).warnings).toContainEqual(expect.stringContaining('64 Lua VMs'));
});

test('stop names a child that was started without an agent', async () => {
  const where = scene();
  const child = `console.log('child ' + process.pid + ';'); process.stdin.resume()`;
  const script = `child_process.spawn(process.execPath, ['-e', ${JSON.stringify(child)}], { env: {}, stdio: 'inherit' })`;
  const pid = await announced(where.launch('start', '--', NODE, '-e', script), 'child');
  expect((await where.profctl('stop')).stderr).toContain(`process ${pid} has no agent, so the recording lacks it`);
});

test('the launcher of a daemon says that the recording goes on', async () => {
  const where = scene();
  const script = `const daemon = child_process.spawn(process.execPath, ['-e', 'console.log(); setInterval(() => {}, 1e6)']);
    daemon.stdout.once('data', () => process.exit())`;
  const { status, stderr } = await where.launch('start', '--', NODE, '-e', script).result;
  expect(status).toBe(0);
  expect(stderr).toMatch(
    /^(profctl: so far: .*\n)?profctl: .* process \d+ still records to sysprof.bin; next: profctl stop\n$/,
  );
  await where.output('stop');
  expect(await where.report()).toMatchObject({ complete: true, recordings: { length: 2 } });
});
