// Before `npm pack`: fills prebuilds/ with what can be built here, and warns of the rest.
import { cpSync, rmSync } from 'node:fs';
import { join, relative } from 'node:path';
import { buildAddon } from './addon';
import { buildLuaLibrary } from './lua-library';
import { NODE_MAJORS, nodeOf } from './nodes';
import { BUILD_FOLDER, PREBUILT_FOLDER } from './paths';

async function carry(guest: string, build: () => Promise<string[]>): Promise<void> {
  try {
    for (const file of await build()) cpSync(file, join(PREBUILT_FOLDER, relative(BUILD_FOLDER, file)));
  } catch (error) {
    console.error(`profctl: warning: the tarball has no binary for ${guest}: ${(error as Error).message}`);
  }
}

async function prebuild(): Promise<void> {
  rmSync(PREBUILT_FOLDER, { recursive: true, force: true });
  for (const major of NODE_MAJORS) await carry(`Node ${major}`, async () => [await buildAddon(await nodeOf(major))]);
  await carry('LuaJIT', buildLuaLibrary);
}

void prebuild();
