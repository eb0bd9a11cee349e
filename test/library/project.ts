import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { parseFolded, profctlOutput, ROOT, run, tempDir } from '../support/cli';

/** A folder with these files, which depends on profctl and has a runtime folder of its own. */
export function project(files: Record<string, string> = {}) {
  const dir = tempDir();
  mkdirSync(join(dir, 'node_modules'));
  symlinkSync(ROOT, join(dir, 'node_modules/profctl'));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(dir, name), text);
  const options = { cwd: dir, env: { PROFCTL_RUNTIME_DIR: join(dir, 'run') } };

  return {
    dir,
    options,
    /** Node must end by itself, with success and nothing on stderr. Returns its stdout. */
    async node(...args: string[]) {
      const { status, signal, stdout, stderr } = await run(process.execPath, args, options);
      expect({ end: signal ?? status, stderr }, stdout).toEqual({ end: 0, stderr: '' });
      return stdout;
    },
    stacks: async (...flags: string[]) => parseFolded(await profctlOutput(['parse', 'sysprof.bin', ...flags], options)),
    report: async (...flags: string[]) =>
      JSON.parse(await profctlOutput(['report', 'sysprof.bin', '--json', ...flags], options)),
  };
}
