import { createWriteStream, fstatSync, type Stats, statSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { STDIN } from '../formats/input-bytes';
import { ProfctlError, reasonOf } from '../model/errors';
import { oneLine } from '../model/frame';
import { INVALID_OPTION } from '../model/options';
import { progress } from '../model/progress';

/** Writes to a file, or else to stdout. A reader that stops early, like `head`, is no failure. */
export async function writeOutput(content: Iterable<string | Uint8Array>, path?: string): Promise<void> {
  try {
    if (path === undefined) await pipeline(content, process.stdout);
    else await pipeline(withProgress(content, path), createWriteStream(path));
  } catch (cause) {
    const { code, syscall } = cause as NodeJS.ErrnoException;
    if (code === 'EPIPE') return;
    if (syscall === undefined) throw cause;
    const message = `cannot write ${path ?? 'to stdout'}: ${reasonOf(cause)}; send the output somewhere else`;
    throw new ProfctlError('ERR_PROFCTL_WRITE', message, { cause });
  } finally {
    progress.clear();
  }
}

/** Not for stdout, whose reader may be using the terminal. */
function* withProgress(content: Iterable<string | Uint8Array>, path: string): Iterable<string | Uint8Array> {
  let done = 0;
  for (const piece of content) {
    yield piece;
    done += piece.length;
    progress.show({ task: `writing ${path}`, done, total: 0 });
  }
}

/** Compares files and not names, which links would defeat. */
export function refuseToOverwrite(inputs: readonly string[], outputPath: string): void {
  const output = tryStat(outputPath);
  if (
    output?.isFile() &&
    inputs.map(statInput).some((input) => input?.dev === output.dev && input.ino === output.ino)
  ) {
    throw new ProfctlError(INVALID_OPTION, `${outputPath} is also an input; give -o another file`);
  }
}

const statInput = (path: string): Stats | undefined => (path === STDIN ? fstatSync(0) : tryStat(path));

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
