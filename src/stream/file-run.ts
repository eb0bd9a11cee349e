import { closeSync, openSync, readSync } from 'node:fs';
import { HEADER_BYTES, runOf } from './header';

/** The run that wrote a regular file; undefined if the file is not a recording. */
export function readRun(path: string): string | undefined {
  const file = openSync(path, 'r');
  try {
    const header = Buffer.alloc(HEADER_BYTES);
    // The portable engine calls this in programs whose graceful-fs reads nothing unless it is given a length.
    return runOf(header.subarray(0, readSync(file, header, 0, header.length, 0)));
  } finally {
    closeSync(file);
  }
}
