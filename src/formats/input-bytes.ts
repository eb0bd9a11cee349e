// The bytes of a file or of stdin, unpacked if they are gzipped.
import { createReadStream, fstatSync, statSync } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { ProfctlError, reasonOf } from '../model/errors';
import { progress } from '../model/progress';
import { tooLarge } from '../stream/limits';

export const STDIN = '-';
const READ_BYTES = 1024 * 1024;
const HEAD_BYTES = 64 * 1024;
/** A pprof is gzipped already, and people gzip it again. A file that unpacks to itself would never end. */
const MAX_GZIP_LAYERS = 3;
/** Beyond the bytes that any file may unpack to, it may grow by this ratio, over all its layers. */
const MAX_GZIP_RATIO = 500;
const FREE_UNPACKED_BYTES = 256 * 2 ** 20;

export interface InputBytes {
  /** The first `HEAD_BYTES` or more, unless there are fewer. */
  head: Buffer;
  /** With the head. */
  all: AsyncIterable<Buffer>;
  close(): void;
}

export const sourceOf = (path: string): string => (path === STDIN ? 'stdin' : path);

export async function openBytes(path: string, warn: (text: string) => void): Promise<InputBytes> {
  const file = path === STDIN ? process.stdin : createReadStream(path, { highWaterMark: READ_BYTES });
  const close = (): void => {
    file.destroy();
    progress.clear();
  };
  try {
    let packed = 0;
    const onPacked = (total: number): void => {
      packed = total;
    };
    const onUnpacked = (total: number): void => {
      if (total <= FREE_UNPACKED_BYTES + MAX_GZIP_RATIO * packed) return;
      const what = `unpacks to over ${MAX_GZIP_RATIO} times its size`;
      throw tooLarge(sourceOf(path), what, 'if it is a real profile, unpack it with gunzip first');
    };
    let bytes = await peek(measure(readFile(path, file), onPacked));
    for (let layer = 0; layer < MAX_GZIP_LAYERS && bytes.head[0] === 0x1f && bytes.head[1] === 0x8b; layer++) {
      bytes = await peek(measure(gunzip(bytes.all, sourceOf(path), warn), onUnpacked));
    }
    return { ...bytes, close };
  } catch (error) {
    close();
    throw error;
  }
}

async function* measure(pieces: AsyncIterable<Buffer>, onTotal: (bytes: number) => void): AsyncGenerator<Buffer> {
  let total = 0;
  for await (const piece of pieces) {
    total += piece.length;
    onTotal(total);
    yield piece;
  }
}

async function* readFile(path: string, file: Readable): AsyncGenerator<Buffer> {
  try {
    let [read, size] = [0, -1];
    for await (const bytes of file) {
      if (size < 0) size = (path === STDIN ? fstatSync(0) : statSync(path, { throwIfNoEntry: false }))?.size ?? 0;
      yield bytes;
      read += bytes.length;
      progress.show({ task: `reading ${sourceOf(path)}`, done: read, total: size });
    }
  } catch (cause) {
    const message = `cannot read ${sourceOf(path)}: ${reasonOf(cause)}; give a file written by "profctl start" or another profiler`;
    throw new ProfctlError('ERR_PROFCTL_READ', message, { cause });
  }
}

/** A file that was cut short gives what it has. A failed checksum means that any of it may be wrong. */
async function* gunzip(
  packed: AsyncIterable<Buffer>,
  source: string,
  warn: (text: string) => void,
): AsyncGenerator<Buffer> {
  const unpacker = createGunzip({ chunkSize: HEAD_BYTES });
  try {
    yield* pipeline(Readable.from(packed, { highWaterMark: 1 }), unpacker, () => {}).iterator({
      destroyOnReturn: false,
    });
  } catch (cause) {
    if (cause instanceof ProfctlError) throw cause;
    if ((cause as NodeJS.ErrnoException).code !== 'Z_BUF_ERROR') {
      const message = `${source} is a damaged gzip file (${reasonOf(cause)}); copy or compress it again`;
      throw new ProfctlError('ERR_PROFCTL_DAMAGED', message, { cause });
    }
    warn(`${source}: the gzip data is cut short, and was read as far as it goes`);
  }
}

async function peek(pieces: AsyncGenerator<Buffer>): Promise<Omit<InputBytes, 'close'>> {
  const first: Buffer[] = [];
  for (let length = 0; length < HEAD_BYTES; ) {
    const { done, value } = await pieces.next();
    if (done) break;
    first.push(value);
    length += value.length;
  }
  const head = Buffer.concat(first);
  async function* all(): AsyncIterable<Buffer> {
    yield head;
    yield* pieces;
  }
  return { head, all: all() };
}
