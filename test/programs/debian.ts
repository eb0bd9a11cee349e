// Debian packages that conflict with libluajit-5.1-2, which the other tests need. They are unpacked, not installed.
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { TestContext } from 'vitest';
import { ROOT } from '../support/cli';

type Skipper = Pick<TestContext, 'skip'>;

const UNPACKED = join(ROOT, 'build/debian');
const LUAJIT2 = ['luajit2', 'libluajit2-5.1-2', 'libluajit2-5.1-common'];
const NGINX = ['nginx', 'libnginx-mod-http-ndk', 'libnginx-mod-http-lua', 'lua-resty-core', 'lua-resty-lrucache'];

/** Fails the test in CI, and skips it elsewhere. */
export function missing({ skip }: Skipper, reason: string): never {
  if (process.env.CI) throw new Error(reason);
  return skip(reason);
}

/** Returns the folder that stands for `/`. It appears whole or not at all. */
function unpack(context: Skipper, name: string, packages: string[]): string {
  const root = join(UNPACKED, name);
  if (existsSync(root)) return root;
  mkdirSync(UNPACKED, { recursive: true });
  const cwd = mkdtempSync(`${root}.partial-`);
  try {
    execFileSync('apt-get', ['download', ...packages], { cwd, stdio: 'pipe' });
    for (const file of readdirSync(cwd)) execFileSync('dpkg', ['-x', file, 'root'], { cwd, stdio: 'pipe' });
    chmodSync(join(cwd, 'root'), 0o755);
    renameSync(join(cwd, 'root'), root);
  } catch (error) {
    missing(context, `cannot unpack Debian's ${name}; try "apt-get update": ${(error as Error).message}`);
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
  return root;
}

/** Makes a program use the LuaJIT and the Lua modules that are unpacked in `root`. */
export const environmentIn = (root: string) => ({
  LD_LIBRARY_PATH: `${root}/usr/lib/x86_64-linux-gnu:${root}/lib/x86_64-linux-gnu`,
  LUA_PATH: `./?.lua;${root}/usr/share/luajit-2.1.0-beta3/?.lua;${root}/usr/share/lua/5.1/?.lua`,
});

/** OpenResty's LuaJIT, which survives a trace handler where Debian's `luajit` crashes. Takes the test's context. */
export function luajit2(context: Skipper) {
  const root = unpack(context, 'luajit2', LUAJIT2);
  return { command: join(root, 'usr/bin/luajit'), env: environmentIn(root) };
}

/** Returns the root of nginx with its Lua module. */
export const unpackNginx = (context: Skipper) => unpack(context, 'nginx', [...NGINX, ...LUAJIT2, 'libpcre3']);
