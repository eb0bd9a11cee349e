import { createWriteStream, type Stats, statSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { ProfctlError, reasonOf } from '../model/errors';
import { oneLine } from '../model/frame';
import { INVALID_OPTION } from '../model/options';

/** Writes to a file, or else to stdout. A reader that stops early, like `head`, is no failure. */
export async function writeOutput(content: Iterable<string | Uint8Array>, path?: string): Promise<void> {
  try {
    await pipeline(content, path === undefined ? process.stdout : createWriteStream(path));
  } catch (cause) {
    const { code, syscall } = cause as NodeJS.ErrnoException;
    if (code === 'EPIPE') return;
    if (syscall === undefined) throw cause;
    const message = `cannot write ${path ?? 'to stdout'}: ${reasonOf(cause)}; send the output somewhere else`;
    throw new ProfctlError('ERR_PROFCTL_WRITE', message, { cause });
  }
}

/** Compares files and not names, which links would defeat. */
export function refuseToOverwrite(inputs: readonly string[], outputPath: string): void {
  const output = tryStat(outputPath);
  if (output?.isFile() && inputs.map(tryStat).some((input) => input?.dev === output.dev && input.ino === output.ino)) {
    throw new ProfctlError(INVALID_OPTION, `${outputPath} is also an input; give -o another file`);
  }
}

function tryStat(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    // Reading or writing it will fail with a better message.
    return undefined;
  }
}

export function printLines(lines: readonly string[]): Promise<void> {
  return writeOutput([lines.map((line) => `${oneLine(line)}\n`).join('')]);
}
