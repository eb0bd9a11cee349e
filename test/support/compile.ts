import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll } from 'vitest';
import { ROOT, run } from './cli';

export const NODE_HEADERS = join(dirname(process.execPath), '../include/node');
export const SANITIZED = ['-fsanitize=address,undefined', '-fno-sanitize-recover=all', '-D_GLIBCXX_ASSERTIONS'];

/** Returns a function that compiles C++ into a folder which lasts as long as the calling test file. */
export function useCompiler(compiler = process.env.CXX ?? 'c++') {
  const dir = mkdtempSync(join(tmpdir(), 'profctl-build-'));
  afterAll(() => rmSync(dir, { recursive: true, force: true }));
  return async (name: string, args: string[]) => {
    const output = join(dir, name);
    const flags = ['-std=c++20', '-O2', '-Inative', '-isystem', NODE_HEADERS, '-o', output];
    const { status, stderr } = await run(compiler, [...flags, ...args], { cwd: ROOT });
    if (status !== 0) throw new Error(`cannot compile ${name}: ${stderr}`);
    return output;
  };
}
