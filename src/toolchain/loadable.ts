// A prebuilt binary may need a newer glibc or libstdc++ than this machine has.
import { existsSync } from 'node:fs';
import { listLibraries } from './libraries';
import { addonPath, isPrebuilt, luaLibraryPath } from './paths';

export function hasAddon(abi: string = process.versions.modules): boolean {
  return isUsable(addonPath(abi), abi === process.versions.modules ? loadsHere : findsItsLibraries);
}

export function hasLuaLibrary(): boolean {
  return process.platform === 'linux' && process.arch === 'x64' && isUsable(luaLibraryPath(), findsItsLibraries);
}

function isUsable(path: string, loads: (path: string) => boolean): boolean {
  return isPrebuilt(path) ? loads(path) : existsSync(path);
}

/** The addon does nothing until a thread joins it. */
function loadsHere(addon: string): boolean {
  try {
    process.dlopen({ exports: {} }, addon);
    return true;
  } catch {
    return false;
  }
}

/** Without a loader nobody can tell, and the target reports its own failure to load. */
function findsItsLibraries(binary: string): boolean {
  return listLibraries(binary, process.execPath)?.complete ?? true;
}
