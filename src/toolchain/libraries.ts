import { spawnSync } from 'node:child_process';
import { closeSync, openSync, readSync } from 'node:fs';

const LOADER_MILLISECONDS = 10_000;
const PT_INTERP = 3;
const LONGEST_NAME = 4096;

/** The loader that a 64-bit executable names. Undefined for a static one, a library or a script. */
function loaderOf(executable: string): string | undefined {
  let file: number | undefined;
  const read = (position: number | bigint, length: number): Buffer => {
    const bytes = Buffer.alloc(length);
    file ??= openSync(executable, 'r');
    return bytes.subarray(0, readSync(file, bytes, 0, length, position));
  };
  try {
    const header = read(0, 64);
    if (header.toString('latin1', 0, 6) !== '\x7fELF\x02\x01') return undefined;
    const [first, size] = [Number(header.readBigUInt64LE(32)), header.readUInt16LE(54)];
    for (let index = 0; index < header.readUInt16LE(56); index++) {
      const segment = read(first + index * size, size);
      if (segment.readUInt32LE(0) !== PT_INTERP) continue;
      return read(segment.readBigUInt64LE(8), LONGEST_NAME).toString().split('\0')[0];
    }
  } catch {
    // It cannot be read, or is cut short.
  } finally {
    if (file !== undefined) closeSync(file);
  }
  return undefined;
}

/**
 * What the loader of `executable` says of the libraries that `binary` needs; undefined if there is none to ask. ldd
 * would also run the 32-bit loader, which a seccomp filter ends with a core dump.
 */
export function listLibraries(binary: string, executable: string): { complete: boolean; text: string } | undefined {
  const loader = loaderOf(executable);
  if (loader === undefined) return undefined;
  const { error, status, stdout, stderr } = spawnSync(loader, ['--list', binary], {
    encoding: 'utf8',
    env: { ...process.env, LD_PRELOAD: undefined, LC_ALL: 'C' },
    timeout: LOADER_MILLISECONDS,
  });
  if (error) return undefined;
  return { complete: status === 0 && !`${stdout}${stderr}`.includes('not found'), text: stdout };
}
