import { existsSync } from 'node:fs';
import { join } from 'node:path';

export const PACKAGE_ROOT = join(__dirname, '../..');
export const NATIVE_SOURCES = join(PACKAGE_ROOT, 'native');
export const BUILD_FOLDER = join(PACKAGE_ROOT, 'build');
/** Laid out like the build folder. Only a packed tarball has it. */
export const PREBUILT_FOLDER = join(PACKAGE_ROOT, 'prebuilds');
export const C_HEADER = join(NATIVE_SOURCES, 'include/profctl.h');

/** One library serves every LuaJIT. `require('profctl')` needs it to have this name. */
export const LUA_LIBRARY = 'lua/profctl.so';
export const FFI_HEADER = 'lua/profctl_ffi.h';

/** The addon uses V8's C++ API, so each Node ABI needs its own. */
export const addonName = (abi: string): string => `profctl-${process.platform}-${process.arch}-abi${abi}.node`;

export const addonPath = (abi: string = process.versions.modules): string => binaryPath(addonName(abi));
export const luaLibraryPath = (): string => binaryPath(LUA_LIBRARY);
export const isPrebuilt = (path: string): boolean => path.startsWith(PREBUILT_FOLDER);

/** A local build comes first, since it is made where the prebuilt file does not load. */
function binaryPath(name: string): string {
  const [built, prebuilt] = [join(BUILD_FOLDER, name), join(PREBUILT_FOLDER, name)];
  return !existsSync(built) && existsSync(prebuilt) ? prebuilt : built;
}
