import { dirname, join } from 'node:path';
import { canPreload, luaInit, luaString } from '../control/lua-environment';
import { ensureLuaLibrary } from '../toolchain/lua-library';
import { C_HEADER, luaLibraryPath } from '../toolchain/paths';
import { printLines, writeOutput } from './output';

/** By their keys in the JSON. Null stands for what cannot be used here. */
type Facts = Record<string, { label: string; value: string | null }>;

interface Section {
  key: string;
  title: string;
  examine(): Promise<Facts>;
}

const SECTIONS: readonly Section[] = [{ key: 'luajit', title: 'LuaJIT', examine: examineLua }];
const LABEL_WIDTH = 16;

export async function doctor(flags: { json?: boolean }): Promise<void> {
  const json: Record<string, Record<string, string | null>> = {};
  const lines: string[] = [];
  for (const { key, title, examine } of SECTIONS) {
    const facts = await examine().catch((error: Error): Facts => {
      process.exitCode = 1;
      return { problem: { label: 'problem', value: error.message } };
    });
    json[key] = Object.fromEntries(Object.entries(facts).map(([name, { value }]) => [name, value]));
    const rows = Object.values(facts).map(({ label, value }) => `  ${label.padEnd(LABEL_WIDTH)}${value ?? 'unusable'}`);
    lines.push('', title, ...rows);
  }
  await (flags.json ? writeOutput([`${JSON.stringify(json, null, 2)}\n`]) : printLines(lines.slice(1)));
}

async function examineLua(): Promise<Facts> {
  await ensureLuaLibrary();
  const library = luaLibraryPath();
  const folder = dirname(library);
  return {
    library: { label: 'library', value: library },
    cpath: { label: 'before require', value: `package.cpath = ${luaString(`${folder}/?.so;`)} .. package.cpath` },
    luaInit: { label: 'LUA_INIT', value: luaInit(library) },
    ldPreload: { label: 'LD_PRELOAD', value: canPreload(library) ? library : null },
    header: { label: 'C header', value: C_HEADER },
    ffiHeader: { label: 'for ffi.cdef', value: join(folder, 'profctl_ffi.h') },
  };
}
