import { dirname, join } from 'node:path';
import { chooseEngine, forcedEngine, portableObstacle } from '../control/engine';
import { canPreload, luaInit, luaString } from '../control/lua-environment';
import { ensureAddon } from '../toolchain/addon';
import { ensureLuaLibrary } from '../toolchain/lua-library';
import { C_HEADER, luaLibraryPath } from '../toolchain/paths';
import { type Finding, findClock } from './doctor-clock';
import { printLines, writeOutput } from './output';

/** By their keys in the JSON. Null stands for what cannot be used here. */
type Facts = Record<string, { label: string; value: string | null }>;

interface Section {
  key: string;
  title: string;
  examine(): Promise<Facts>;
}

const LABEL_WIDTH = 16;
const PORTABLE_CLOCK: Finding = {
  name: process.platform === 'win32' ? 'wall' : 'timer',
  reason: "the portable engine uses V8's own sampler",
  remedy: 'get the native engine',
};

export async function doctor(flags: { json?: boolean }): Promise<void> {
  const engine = findEngine();
  const examineClock = async (): Promise<Facts> => {
    const { name } = await engine.catch(() => Promise.reject(new Error('no engine can run')));
    return factsOf(name === 'native' ? await findClock() : PORTABLE_CLOCK);
  };
  const sections: Section[] = [
    { key: 'engine', title: 'Engine', examine: () => engine.then(factsOf) },
    { key: 'clock', title: 'Clock', examine: examineClock },
    { key: 'luajit', title: 'LuaJIT', examine: examineLua },
  ];
  const json: Record<string, Record<string, string | null>> = {};
  const lines: string[] = [];
  for (const { key, title, examine } of sections) {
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

function factsOf({ name, reason, remedy }: Finding): Facts {
  return {
    name: { label: 'in use', value: name },
    reason: { label: 'why', value: reason },
    ...(remedy && { remedy: { label: 'for better', value: remedy } }),
  };
}

/** Like `start`, it first builds what is missing. */
async function findEngine(): Promise<Finding> {
  const forced = forcedEngine();
  const failure = forced === 'portable' ? undefined : await ensureAddon().catch((error: Error) => error);
  const { engine, reason } = chooseEngine(failure && !forced ? 'portable' : forced);
  if (failure && engine !== 'portable') throw forced ? failure : new Error(`${failure.message}; ${portableObstacle()}`);
  if (!engine) throw new Error(reason);
  if (engine === 'native') return { name: engine, reason };
  if (!failure) return { name: engine, reason, remedy: 'unset PROFCTL_ENGINE' };
  const remedy = 'on Linux x86-64, install g++ 11 or later and Node\'s headers, and run "npm rebuild profctl"';
  return { name: engine, reason: failure.message, remedy };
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
