import { closeSync, constants, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { formatBytes } from '../../model/bytes';

const MAX_BYTES = 128 * 1024 * 1024;

/** Reads a file that a recording names, which may be anything. Throws unless it is a regular file of modest size. */
export function readSourceFile(path: string): string {
  // Even opening a pipe or a device has effects.
  if (!statSync(path).isFile()) throw new Error('not a regular file');
  const file = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    const stats = fstatSync(file);
    if (!stats.isFile()) throw new Error('not a regular file');
    if (stats.size > MAX_BYTES) throw new Error(`larger than ${formatBytes(MAX_BYTES)}`);
    // Files in /proc claim to be empty, and some never end.
    const bytes = Buffer.allocUnsafe(stats.size);
    const length = stats.size > 0 ? readSync(file, bytes, 0, stats.size, 0) : 0;
    return bytes.toString('utf8', 0, length).replace(/^\ufeff/, '');
  } finally {
    closeSync(file);
  }
}

/** Text by line and column, both from 0, with JavaScript's line ends. */
export class SourceText {
  private readonly lineStarts = [0];

  constructor(readonly text: string) {
    for (const end of text.matchAll(/\r\n|[\n\r\u2028\u2029]/g)) this.lineStarts.push(end.index + end[0].length);
  }

  /** Past the end of the text if there is no such line. */
  offsetOf(line: number, column: number): number {
    return (this.lineStarts[line] ?? this.text.length) + column;
  }

  before(offset: number, length: number): string {
    return this.text.slice(Math.max(0, offset - length), offset);
  }

  from(offset: number, length: number): string {
    return this.text.slice(offset, offset + length);
  }
}
