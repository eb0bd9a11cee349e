// Builds the native code. With --optional, as after an install, a failure is only a warning: `parse` and `report`
// need none of it, and `start` tries again.
import { buildAddon } from './addon';
import { buildLuaLibrary } from './lua-library';

buildAddon()
  .then(buildLuaLibrary)
  .catch((error: Error) => {
    const optional = process.argv.includes('--optional');
    const details = optional ? '' : ((error.cause as { stderr?: string } | undefined)?.stderr ?? '');
    process.stderr.write(`${details}profctl: ${error.message}\n`);
    process.exitCode = optional ? 0 : 1;
  });
