// Builds the native code that has no working prebuilt file. With --optional, as after an install, a failure is only a
// warning: `parse` and `report` need none of it, and `start` tries again. With --addon, it leaves LuaJIT alone.
import { buildAddon } from './addon';
import { hasAddon, hasLuaLibrary } from './loadable';
import { buildLuaLibrary } from './lua-library';
import { addonPath, isPrebuilt, luaLibraryPath } from './paths';

const optional = process.argv.includes('--optional');
const reported = new Set<string>();

function report(error: Error): void {
  if (reported.has(error.message)) return;
  reported.add(error.message);
  const details = optional ? '' : ((error.cause as { stderr?: string } | undefined)?.stderr ?? '');
  process.stderr.write(`${details}profctl: ${error.message}\n`);
  process.exitCode = optional ? 0 : 1;
}

async function install(): Promise<void> {
  if (!(isPrebuilt(addonPath()) && hasAddon())) await buildAddon().catch(report);
  if (process.argv.includes('--addon')) return;
  if (!(isPrebuilt(luaLibraryPath()) && hasLuaLibrary())) await buildLuaLibrary().catch(report);
}

install().catch(report);
