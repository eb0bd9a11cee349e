import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSharedObject, CORE_SOURCES } from './compiler';
import { hasLuaLibrary } from './loadable';
import { BUILD_FOLDER, C_HEADER, FFI_HEADER, LUA_LIBRARY, NATIVE_SOURCES } from './paths';

export async function ensureLuaLibrary(): Promise<void> {
  if (!hasLuaLibrary()) await buildLuaLibrary();
}

/** Resolves with the paths of the library and of its header for the FFI. */
export async function buildLuaLibrary(): Promise<string[]> {
  const [library, header] = [join(BUILD_FOLDER, LUA_LIBRARY), join(BUILD_FOLDER, FFI_HEADER)];
  const scripts = ['probe', 'compiler_probe', 'vm_names'].map((name) => join(NATIVE_SOURCES, `luajit/${name}.lua`));
  await buildSharedObject(
    library,
    [CORE_SOURCES, { folder: 'luajit', variant: 'luajit', flags: [], embeds: scripts }],
    // Hosts are mostly C programs, and it must not bring them a C++ runtime or offer them its own.
    ['-static-libstdc++', '-static-libgcc', `-Wl,--version-script=${join(NATIVE_SOURCES, 'luajit/exports.map')}`],
  );
  writeFileSync(header, ffiDeclarations(readFileSync(C_HEADER, 'utf8')));
  return [library, header];
}

/** The header as `ffi.cdef` takes it: constants become enums, and the rest of the preprocessor goes. */
function ffiDeclarations(header: string): string {
  const declarations = header
    .replace(/^#ifdef __cplusplus\n[\s\S]*?^#endif\n/gm, '')
    .replace(/^#define (\w+) (\d+)$/gm, 'enum { $1 = $2 };')
    .replace(/^#.*\n/gm, '')
    .replace(/\n{3,}/g, '\n\n');
  return `/* Generated from profctl.h, for ffi.cdef. */\n${declarations}`;
}
