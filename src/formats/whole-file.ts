// Readers for the formats that can only be decoded whole.
import { formatBytes } from '../model/bytes';
import { ProfctlError, reasonOf } from '../model/errors';
import { oneLine } from '../model/frame';
import { progress } from '../model/progress';
import { MAX_NUMBER } from '../stream/limits';
import type { Input, Reader } from './reader';
import { headText, textDecoder } from './text';

/** The bytes are held until they are known to be too many, which must not take 512 MB. */
const MAX_BYTES = 256 * 2 ** 20;
/** Decoding this much takes about a second, in which nothing can be drawn. */
const SLOW_BYTES = 32 * 2 ** 20;

export function damaged(source: string, kind: string, reason: string): ProfctlError {
  return new ProfctlError(
    'ERR_PROFCTL_DAMAGED',
    `${source} is a damaged ${kind} (${oneLine(reason)}); copy or save it again`,
  );
}

export function readWhole({ source }: Input, decode: (pieces: Buffer[]) => void): Reader {
  const pieces: Buffer[] = [];
  let length = 0;
  return {
    push(bytes: Buffer): void {
      pieces.push(bytes);
      length += bytes.length;
      if (length <= MAX_BYTES) return;
      const cause = `${source} holds more than ${formatBytes(MAX_BYTES)}, the limit for its format`;
      throw new ProfctlError(
        'ERR_PROFCTL_TOO_LARGE',
        `${cause}; record for a shorter time, or convert it to folded text`,
      );
    },
    end(): void {
      if (length > SLOW_BYTES) progress.show({ task: `decoding ${source}`, done: length, total: 0, slow: true });
      decode(pieces.splice(0));
    },
  };
}

/** `File` is what the JSON should be. Where `read` finds that it is not, it throws a TypeError. */
export function readJson<File>(input: Input, kind: string, read: (file: File, input: Input) => void): Reader {
  return readWhole(input, (pieces) => {
    const decode = textDecoder(input);
    const text = pieces.splice(0).map((piece) => decode(piece));
    try {
      read(JSON.parse(text.join('') + decode()), input);
    } catch (error) {
      if (error instanceof SyntaxError) throw damaged(input.source, kind, `cut short or not JSON: ${reasonOf(error)}`);
      throw error instanceof TypeError ? damaged(input.source, kind, reasonOf(error)) : error;
    }
  });
}

/** Whether the file starts a JSON object, and `sign` is in its head. */
export function isJsonWith(head: Buffer, sign: RegExp): boolean {
  const text = headText(head);
  return /^\s*\{\s*"/.test(text) && sign.test(text) && !text.includes('"traceEvents"');
}

export function numberIn(value: unknown, what: string, least = -Infinity): number {
  if (typeof value === 'number' && Math.abs(value) <= MAX_NUMBER && value >= least) return value;
  throw new TypeError(`${what} is ${value === undefined ? 'missing' : JSON.stringify(value).slice(0, 40)}`);
}

export function listIn<Item>(value: Item[] | undefined, what: string): Item[] {
  if (Array.isArray(value)) return value;
  throw new TypeError(`it has no list of ${what}`);
}
