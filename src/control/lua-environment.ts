// How the library gets into LuaJIT: through LUA_INIT for the luajit command, and a preload for hosts that ignore that.
import { accessSync, constants, realpathSync, statSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { listLibraries } from '../toolchain/libraries';
import { attempt } from './attach/target';

/** They load LuaJIT with a module, or start a program that does. */
const LATE_LOADERS = /^(nginx|openresty|resty)(-debug)?$/;

/** One line, so that the user's own code keeps its line numbers. Plain Lua runs it too. */
export function luaInit(library: string, own = ''): string {
  const launch =
    `if jit then local ok, why = pcall(function() assert(package.loadlib(${luaString(library)}, "profctl_launch"))() end) ` +
    'if not ok then io.stderr:write("profctl: LuaJIT runs unprofiled: ", tostring(why), "\\n") end end';
  if (own.startsWith(launch)) return own;
  return own ? `${launch} ${own.startsWith('@') ? `dofile(${luaString(own.slice(1))})` : own}` : launch;
}

export function luaString(text: string): string {
  const escapeByte = (byte: number): string => `\\${String(byte).padStart(3, '0')}`;
  return `"${text.replace(/[^\w ./?;@+-]/gu, (character) => Array.from(Buffer.from(character), escapeByte).join(''))}"`;
}

/** LD_PRELOAD has no quoting, and expands `$`. */
export const canPreload = (library: string): boolean => !/[\s:$]/.test(library);

/** Last, since a sanitizer's runtime insists on being first. */
export function preloadList(library: string, own = ''): string {
  return own.split(/[ :]/).includes(library) ? own : [own, library].filter(Boolean).join(':');
}

/** Whether the program gets LuaJIT from a shared library. */
export function needsPreload(program: string, environment: NodeJS.ProcessEnv): boolean {
  const executable = findExecutable(program, environment.PATH);
  if (executable === undefined || executable === process.execPath) return false;
  if ([program, executable].some((path) => LATE_LOADERS.test(basename(path)))) return true;
  // It may come through another library, which only the loader can tell.
  return /^\s*\S*libluajit[^\s/]*\s/m.test(listLibraries(executable, executable)?.text ?? '');
}

function findExecutable(program: string, searchPath = '/usr/bin:/bin'): string | undefined {
  for (const folder of program.includes('/') ? ['.'] : searchPath.split(':')) {
    const found = attempt(() => {
      const path = realpathSync(resolve(folder, program));
      accessSync(path, constants.X_OK);
      return statSync(path).isFile() ? path : undefined;
    });
    if (found) return found;
  }
  return undefined;
}
