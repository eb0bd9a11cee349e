import { cpSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CLI, launch, ROOT, tempDir } from '../support/cli';

function copyOfCommand() {
  const root = tempDir();
  for (const file of ['package.json', 'dist/cli/main.js', 'dist/cli/bundle.js']) {
    cpSync(join(ROOT, file), join(root, file));
  }
  symlinkSync(join(ROOT, 'node_modules'), join(root, 'node_modules'));
  const parse = () =>
    launch(process.execPath, [join(root, 'dist/cli/main.js'), 'parse', '-'], { input: 'a 1\n' }).result;
  const cache = () => join(root, 'build/bytecode', readdirSync(join(root, 'build/bytecode'))[0]);
  return { root, parse, cache };
}

const PARSED = { status: 0, stdout: 'a 1\n', stderr: '' };

test('a verb keeps its bytecode, and uses it the next time', async () => {
  const { parse, cache } = copyOfCommand();
  expect(await parse()).toMatchObject(PARSED);
  const { ino } = statSync(cache());
  expect(await parse()).toMatchObject(PARSED);
  expect(statSync(cache()).ino).toBe(ino);
});

test('bytecode of other code of the same length is not used', async () => {
  const { root, parse } = copyOfCommand();
  await parse();
  const bundle = join(root, 'dist/cli/bundle.js');
  // biome-ignore lint/suspicious/noTemplateCurlyInString: it is the bundle's source
  writeFileSync(bundle, readFileSync(bundle, 'utf8').replace('batch += `${prefix}\\n`', 'batch += `${prefix}!!`'));
  expect((await parse()).stdout).toBe('a 1!!');
});

test('bytecode that is cut short is made again', async () => {
  const { parse, cache } = copyOfCommand();
  await parse();
  writeFileSync(cache(), readFileSync(cache()).subarray(0, 5000));
  expect(await parse()).toMatchObject(PARSED);
  expect(statSync(cache()).size).toBeGreaterThan(5000);
});

test('a package that cannot hold bytecode works in silence', async () => {
  const { root, parse } = copyOfCommand();
  mkdirSync(join(root, 'build'));
  writeFileSync(join(root, 'build/bytecode'), '');
  expect(await parse()).toMatchObject(PARSED);
});

test('--inspect in NODE_OPTIONS reaches the command', async () => {
  const command = [CLI, 'run', '--', process.execPath, '-p', 'require("inspector").url()'];
  const { result } = launch(process.execPath, command, { env: { NODE_OPTIONS: '--inspect=127.0.0.1:0' } });
  expect(await result).toMatchObject({ status: 0, stdout: expect.stringMatching(/^ws:\/\/127/) });
});
