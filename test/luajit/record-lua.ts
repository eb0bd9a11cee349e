import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { profctl, profctlOutput, ROOT, run, tempDir, workload } from '../support/cli';
import { useCompiler } from '../support/compile';
import { type RecordOptions, recordCommand } from '../support/record';

export const LUAJIT = process.env.LUAJIT ?? 'luajit';
export const LIBRARY = join(ROOT, 'build/lua/profctl.so');
export const JIT_MODES = ['-jon', '-joff'];
export const STATES = 'INTERP LFUNC FFUNC CFUNC GC EXIT RECORD OPT ASM TRACE HOST'.split(' ');

export const script = (name: string) => workload(`lua/${name}`);

const LUA_PATH = `${script('?.lua')};${process.env.LUA_PATH ?? ';'}`;

export const recordLua = (args: string[], options: RecordOptions = {}) =>
  recordCommand([LUAJIT, ...args], { ...options, env: { LUA_PATH, ...options.env } });

/** Runs luajit with no profctl command around it. `require("profctl")` finds the library. */
export const runLua = (args: string[], cwd = tempDir(), env: NodeJS.ProcessEnv = {}) =>
  run(LUAJIT, args, { cwd, env: { LUA_PATH, LUA_CPATH: LIBRARY.replace(/profctl\.so$/, '?.so'), ...env } });

export const runUnder = (command: string[], args: string[], cwd: string) =>
  profctl([...command, '--', LUAJIT, ...args], { cwd, env: { LUA_PATH } });

/** Matches a Lua function's frame. */
export const lua = (name: string) => new RegExp(`^${name.replace(/[.()]/g, '\\$&')} \\(.+\\)`);

/** Reads "name value" lines. */
export const numbersIn = (text: string): Record<string, number> =>
  Object.fromEntries([...text.matchAll(/^(\w+)\s(\S+)$/gm)].map(([, name, value]) => [name, Number(value)]));

export const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

export const reportOf = async (path: string) => JSON.parse(await profctlOutput(['report', path, '--json']));

/** The number of the workload's line that holds `text`. */
export function lineOf(name: string, text: string) {
  const lines = readFileSync(script(name), 'utf8').split('\n');
  const line = lines.findIndex((candidate) => candidate.includes(text)) + 1;
  expect(line, text).toBeGreaterThan(0);
  return line;
}

/** Returns a function that compiles a C workload against LuaJIT's headers. */
export function useCCompiler() {
  const compile = useCompiler();
  return (name: string, source: string, flags: string[]) =>
    compile(name, ['-I/usr/include/luajit-2.1', '-xc', '-std=gnu11', script(source), '-xnone', ...flags]);
}
