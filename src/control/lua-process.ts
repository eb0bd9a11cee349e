import { ElfFile } from './attach/elf';
import { attempt, readProc } from './attach/target';

export const LUA_REMEDY = `launch it with "profctl run -- COMMAND", or have it call require('profctl') (see "profctl doctor")`;

/** Goes by the code that the process runs, not by its name. */
export function isLuaJitProcess(pid: number): boolean {
  if (/\/libluajit[^/\n]*$/m.test(readProc(pid, 'maps'))) return true;
  return attempt(() => new ElfFile(`/proc/${pid}/exe`).symbol('luaJIT_setmode', 'exported')) !== undefined;
}
