import { existsSync, linkSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { announced, expectFailure, IDLE, NODE, PATIENCE, scene } from '../control/support';
import { serve, zoned } from '../daemon/support';
import { LUAJIT } from '../luajit/record-lua';
import { CLI } from '../support/cli';
import { AS_STRANGER, hostStranger, IS_ROOT, program, STRANGER } from './support';

type Scene = ReturnType<typeof scene>;

const withUmask = (umask: string) => ['sh', '-c', `umask ${umask} && exec "$@"`, 'sh'];
const SPIN = '(function spin() { while (process.cpuUsage().user < 3e5); })()';

function ownership({ cwd }: Scene) {
  const { uid, mode } = statSync(join(cwd, 'sysprof.bin'));
  return { uid, mode: (mode & 0o777).toString(8) };
}

test("the caller's umask decides the file's mode, and not that of a launched program", async () => {
  const where = scene();
  await where.spawn([...withUmask('027'), NODE, CLI, 'start', '--', ...withUmask('0'), NODE, '-e', '0']).result;
  expect(ownership(where).mode).toBe('640');
  expect(await where.report()).toMatchObject({ complete: true });
});

test('a command without an agent leaves an old file as it is, and makes no new one', async () => {
  const where = scene();
  expectFailure(await where.profctl('start', '--', 'true'), 'nothing was recorded');
  expect(existsSync(join(where.cwd, 'sysprof.bin'))).toBe(false);
  writeFileSync(join(where.cwd, 'sysprof.bin'), 'old');
  await where.profctl('start', '--', 'true');
  expect(readFileSync(join(where.cwd, 'sysprof.bin'), 'utf8')).toBe('old');
});

test.skipIf(!IS_ROOT)("a launched program of another user records to a folder of root's", async () => {
  const where = scene();
  hostStranger(where);
  await where.spawn([...withUmask('077'), NODE, CLI, 'start', '--', ...AS_STRANGER, NODE, '-e', SPIN]).result;
  expect(ownership(where)).toEqual({ uid: 0, mode: '600' });
  expect((await where.report()).samples).toBeGreaterThan(10);
});

test.skipIf(!IS_ROOT)(
  "root records a master's workers, from before and after the start, whatever their user",
  async () => {
    const where = scene();
    const master = where.run([LUAJIT, program('drops-privileges.lua'), String(STRANGER)]);
    const pid = await announced(master, 'master');
    const fork = (name: string) => master.child.stdin.write(`${name}\n`) && announced(master, name);
    const older = await fork('older');
    const start = await where.spawn([...withUmask('077'), NODE, CLI, 'start', '--pid', String(pid)]).result;
    expect(start).toMatchObject({ status: 0, stderr: '' });
    const younger = await fork('younger');
    for (const worker of [older, younger]) {
      await expect.poll(() => where.samplesOf(worker, /^serve/), PATIENCE).toBeGreaterThan(5);
    }
    await where.output('stop');
    expect(ownership(where)).toEqual({ uid: 0, mode: '600' });
    expect(await where.report()).toMatchObject({ complete: true, recordings: { length: 3 } });
  },
);

test.skipIf(!IS_ROOT)('a child gets a file that it could not open from its parent', async () => {
  const where = scene();
  hostStranger(where);
  const script = `console.log('parent ' + process.pid + ';'); process.stdin.on('data', () =>
    console.log('child ' + child_process.spawnSync(process.execPath, ['-e', ${JSON.stringify(SPIN)}]).pid + ';'))`;
  const parent = where.run([...AS_STRANGER, NODE, '-e', script]);
  await where.output('start', '--pid', String(await announced(parent, 'parent')));
  parent.child.stdin.write('\n');
  const child = await announced(parent, 'child');
  await where.output('stop');
  expect(await where.samplesOf(child, /^spin/)).toBeGreaterThan(5);
});

test.skipIf(!IS_ROOT).each([symlinkSync, linkSync])(
  "a link does not hand another user a file of root's",
  async (link) => {
    const where = scene();
    hostStranger(where);
    const secret = join(where.cwd, 'secret');
    writeFileSync(secret, 'secret', { mode: 0o600 });
    link(secret, join(where.cwd, 'sysprof.bin'));
    const pid = await announced(where.run([...AS_STRANGER, ...IDLE]), 'idle');
    expectFailure(await where.profctl('start', '--pid', String(pid)), /cannot write .*Permission denied/);
    expect(readFileSync(secret, 'utf8')).toBe('secret');
  },
);

test('a launch that finds its path taken does not call the other recording lost', async () => {
  const where = scene();
  await announced(where.launch('start', '--', ...IDLE), 'idle');
  const { status, stderr } = await where.profctl('start', '--', NODE, '-e', '0');
  expect(status).toBe(0);
  expect(stderr).toMatch(/^profctl: .* another recording is writing .*\nprofctl: nothing was recorded: .*\n$/);
});

test('a start that fails leaves the background recording running', async () => {
  const where = scene();
  const pid = await zoned(where);
  const daemon = await serve(where, '--auto');
  await daemon.sampled(pid, 0);
  const [{ recording }] = await where.status();
  expectFailure(await where.profctl('start', '--path', '/dev/full'), /cannot write \/dev\/full/);
  expect(await where.status()).toMatchObject([{ state: 'recording', recording: { run: recording.run } }]);
});
