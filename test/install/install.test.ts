import { cpSync, existsSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, run, tempDir, workload } from '../support/cli';

// Each install compiles the addon.
const TIMEOUT = 600_000;

async function succeed(cwd: string, command: string, ...args: string[]) {
  const { status, stdout, stderr } = await run(command, args, { cwd });
  expect(status, `${command} ${args.join(' ')}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

/** What a clone would hold if the work tree were committed: nothing built. */
async function copySources() {
  const copy = tempDir();
  const files = await succeed(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of files.split('\0')) {
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(copy, file));
  }
  return copy;
}

async function expectWorkingInstall(spec: string) {
  const project = tempDir();
  writeFileSync(join(project, 'package.json'), '{ "private": true }');
  cpSync(workload('example.js'), join(project, 'app.js'));
  await succeed(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', spec);

  const bin = join(project, 'node_modules/.bin/profctl');
  await succeed(project, bin, 'start', '--mode', 'C', '--interval', '1', '--', 'node', 'app.js');
  expect(await succeed(project, bin, 'parse', 'sysprof.bin')).toMatch(/hashPasswords \(.*app\.js:\d+\);.*PBKDF2/);

  const lua = 'assert(misc.sysprof) local function spin() repeat until os.clock() > 0.2 end spin()';
  await succeed(project, bin, 'start', '--path', 'lua.bin', '--', 'luajit', '-e', lua);
  expect(await succeed(project, bin, 'parse', 'lua.bin')).toMatch(/lua_pcall;.*spin/);
  const { header, ffiHeader } = JSON.parse(await succeed(project, bin, 'doctor', '--json')).luajit;
  expect([header, ffiHeader].map((path) => existsSync(path))).toEqual([true, true]);

  const script = 'import { readProfile } from "profctl"; console.log((await readProfile("sysprof.bin")).total() > 0)';
  expect(await succeed(project, 'node', '--input-type=module', '-e', script)).toContain('true');
  expect(existsSync(join(project, 'node_modules/profctl/dist/index.d.ts'))).toBe(true);
}

test('the npm pack tarball gives a working profctl', { timeout: TIMEOUT }, async () => {
  const [sources, destination] = [await copySources(), tempDir()];
  symlinkSync(join(ROOT, 'node_modules'), join(sources, 'node_modules'));
  await succeed(sources, 'npm', 'pack', '--pack-destination', destination);
  await expectWorkingInstall(join(destination, readdirSync(destination)[0]));
});

test('a git URL gives a working profctl', { timeout: TIMEOUT }, async () => {
  const sources = await copySources();
  const settings = ['user.name=test', 'user.email=test@example.com', 'commit.gpgsign=false'].flatMap((s) => ['-c', s]);
  await succeed(sources, 'git', 'init');
  await succeed(sources, 'git', 'add', '.');
  await succeed(sources, 'git', ...settings, 'commit', '-m', 'Sources');
  await expectWorkingInstall(`git+file://${sources}`);
});
