import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { profctl, tempDir } from '../support/cli';
import { TestProducer } from '../support/stream';

const PROGRAM = ['--', process.execPath, '-e', 'console.log("ran")'];

function expectOneLine(stderr: string, cause: string) {
  expect(stderr).toMatch(/^profctl: .*\n$/);
  expect(stderr).toContain(cause);
}

test.each([
  ['invalid mode "X"', 2, ['--mode', 'X', ...PROGRAM]],
  ['invalid clock "sun"', 2, ['--clock', 'sun', ...PROGRAM]],
  ...['0', '-1', 'abc', '', '1ms', 'NaN', 'Infinity', '0.01', '1.2.3'].map((value): [string, number, string[]] => [
    `invalid interval "${value}"`,
    2,
    ['--interval', value, ...PROGRAM],
  ]),
  ["unknown option '--intervall'", 2, ['--intervall', '1', ...PROGRAM]],
  ['invalid path ""', 2, ['--path', '', ...PROGRAM]],
  ['missing/out.bin: no such file or directory', 1, ['--path', 'missing/out.bin', ...PROGRAM]],
  ['not a directory', 1, ['--path', 'sysprof.bin/out.bin', ...PROGRAM]],
  ['illegal operation on a directory', 1, ['--path', '.', ...PROGRAM]],
  ['no command to profile', 2, ['--']],
  ...['0', '-1s', 'soon', '', '1d', '1e3', '99999999999h'].map((value): [string, number, string[]] => [
    `invalid duration "${value}"`,
    2,
    ['--duration', value, ...PROGRAM],
  ]),
  ...['0', '-1', '1.5', 'abc', ''].map((value): [string, number, string[]] => [
    `invalid pid "${value}"`,
    2,
    ['--pid', value],
  ]),
  ['either --pid or a command', 2, ['--pid', '4194305', ...PROGRAM]],
  ['there is no process 4194305', 1, ['--pid', '4194305']],
  ['no process has an agent; attach', 1, []],
  ['cannot run "./absent"', 1, ['--', './absent']],
  ['cannot run "./sysprof.bin": permission denied', 1, ['--', './sysprof.bin']],
  ['no agent started recording in "true"', 1, ['--', 'true']],
  ['no agent started recording in "sh"', 7, ['--', 'sh', '-c', 'exit 7']],
])('start says %s, and leaves the old file', async (cause, status, args) => {
  const cwd = tempDir();
  const old = readFileSync(new TestProducer().sample(['old']).save());
  writeFileSync(join(cwd, 'sysprof.bin'), old);

  const result = await profctl(['start', ...args], { cwd });
  expect(result).toMatchObject({ status, stdout: '' });
  expectOneLine(result.stderr, cause);
  expect(readdirSync(cwd)).toEqual(['sysprof.bin']);
  expect(readFileSync(join(cwd, 'sysprof.bin'))).toEqual(old);
});

test.each([
  ['cannot read absent.bin: no such file', 1, ['parse', 'absent.bin']],
  ['cannot read .', 1, ['report', '.']],
  ["missing required argument 'file'", 2, ['parse']],
  ['invalid split "colour"', 2, ['parse', 'profile.bin', '--split', 'colour']],
  ['invalid format "gif"', 2, ['parse', 'profile.bin', '--format', 'gif']],
  ['is also an input', 2, ['parse', 'profile.bin', '-o', './profile.bin']],
  ['cannot write missing/out', 1, ['parse', 'profile.bin', '-o', 'missing/out']],
  ['no space left', 1, ['parse', 'profile.bin', '-o', '/dev/full']],
  ["unknown command 'prase'", 2, ['prase']],
])('reading says %s', async (cause, status, args) => {
  const file = new TestProducer().sample(['a']).save();
  const before = readFileSync(file);
  const result = await profctl(args, { cwd: join(file, '..') });
  expect(result).toMatchObject({ status, stdout: '' });
  expectOneLine(result.stderr, cause);
  expect(readFileSync(file)).toEqual(before);
});
