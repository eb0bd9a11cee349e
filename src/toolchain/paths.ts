import { join } from 'node:path';

export const PACKAGE_ROOT = join(__dirname, '../..');
export const NATIVE_SOURCES = join(PACKAGE_ROOT, 'native');
export const BUILD_FOLDER = join(PACKAGE_ROOT, 'build');

/** The addon uses V8's C++ API, so each Node ABI needs its own. */
export function addonPath(abi: string = process.versions.modules): string {
  return join(BUILD_FOLDER, `profctl-${process.platform}-${process.arch}-abi${abi}.node`);
}

export const C_HEADER = join(NATIVE_SOURCES, 'include/profctl.h');

/** One library serves every LuaJIT. `require('profctl')` needs it to have this name. */
export function luaLibraryPath(): string {
  return join(BUILD_FOLDER, 'lua/profctl.so');
}
