// A copy of profctl, Node and the programs that every user can read. The checkout and its Node may be closed to them.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { afterAll, beforeAll, type TestContext } from 'vitest';
import { ROOT } from '../support/cli';
import { unpackNginx } from './debian';

const { NODE_MAJORS, nodeOf } = require(join(ROOT, 'dist/toolchain/nodes.js'));
const { buildAddon } = require(join(ROOT, 'dist/toolchain/addon.js'));

const PACKAGES = join(ROOT, 'build/programs');

const npm = (cwd: string, ...args: string[]) => execFileSync('npm', args, { cwd, encoding: 'utf8', stdio: 'pipe' });

/** With no scripts, nothing is fetched from outside the registry. */
function installPackages() {
  const [wanted, installed] = [join(import.meta.dirname, 'package-lock.json'), join(PACKAGES, 'installed.json')];
  if (existsSync(installed) && readFileSync(installed).equals(readFileSync(wanted))) return;
  rmSync(PACKAGES, { recursive: true, force: true });
  for (const name of ['package.json', 'package-lock.json'])
    cpSync(join(import.meta.dirname, name), join(PACKAGES, name));
  npm(PACKAGES, 'ci', '--loglevel=error', '--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund');
  cpSync(wanted, installed);
}

function productFiles() {
  const binaries = readdirSync(join(ROOT, 'build')).filter((name) => name === 'lua' || name.endsWith('.node'));
  const dependencies = npm(ROOT, 'ls', '--omit=dev', '--all', '--parseable').trim().split('\n').slice(1);
  return [
    ...['package.json', 'dist', 'native'],
    ...binaries.map((name) => `build/${name}`),
    ...dependencies.map((path) => relative(ROOT, path)),
  ];
}

/** Ready once tests run, and removed after the calling test file. */
export function useInstallation() {
  // TMPDIR may be closed to other users, or too long for the sockets that programs make below it.
  const root = realpathSync(mkdtempSync('/tmp/profctl-programs-'));
  afterAll(() => rmSync(root, { recursive: true, force: true }), 120_000);

  function copy(from: string, name: string) {
    const to = join(root, name);
    if (existsSync(to)) return to;
    mkdirSync(dirname(to), { recursive: true });
    execFileSync('cp', ['-R', '--preserve=timestamps', realpathSync(from), to]);
    return to;
  }
  const openToAll = (folder: string) => execFileSync('chmod', ['-R', 'a+rX', folder]);

  beforeAll(async () => {
    installPackages();
    const newest = await nodeOf(Math.max(...NODE_MAJORS));
    await buildAddon(newest);
    copy(process.execPath, 'node/bin/node');
    copy(newest, 'newest-node/bin/node');
    for (const name of productFiles()) copy(join(ROOT, name), `profctl/${name}`);
    copy(join(PACKAGES, 'node_modules'), 'programs/node_modules');
    openToAll(root);
  }, 900_000);

  return {
    cli: join(root, 'profctl/dist/cli/main.js'),
    /** A project below this folder finds the packages. */
    programs: join(root, 'programs'),
    searchPath: (newestNode = false) =>
      [
        join(root, newestNode ? 'newest-node/bin' : 'node/bin'),
        join(root, 'programs/node_modules/.bin'),
        join(root, 'nginx/usr/sbin'),
        '/usr/bin:/bin',
      ].join(':'),
    /** Returns the folder that stands for `/`. */
    addNginx(context: TestContext) {
      const folder = copy(unpackNginx(context), 'nginx');
      openToAll(folder);
      return folder;
    },
  };
}

export type Installation = ReturnType<typeof useInstallation>;
