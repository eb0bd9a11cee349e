// Text as editors and shells save it: UTF-8 or UTF-16, with or without a byte-order mark.
import { TextDecoder } from 'node:util';
import type { Input } from './reader';

const SNIFFED_BYTES = 512;

/** Without a mark, UTF-16 shows by the zero half of each ASCII character. */
function encodingOf(head: Buffer): string {
  if (head[0] === 0xff && head[1] === 0xfe) return 'utf-16le';
  if (head[0] === 0xfe && head[1] === 0xff) return 'utf-16be';
  const start = head.subarray(0, SNIFFED_BYTES);
  const zeros = [0, 0];
  for (const [at, byte] of start.entries()) if (byte === 0) zeros[at % 2]++;
  if (Math.abs(zeros[0] - zeros[1]) <= start.length / 8) return 'utf-8';
  return zeros[0] > zeros[1] ? 'utf-16be' : 'utf-16le';
}

/** The start of a file as text, for recognising it. */
export function headText(head: Buffer): string {
  return new TextDecoder(encodingOf(head)).decode(head, { stream: true });
}

/** Returns a function that decodes a file piece by piece, starting with its head. No piece means the end. */
export function textDecoder({ source, profile }: Input): (bytes?: Buffer) => string {
  let decoder: TextDecoder | undefined;
  return (bytes) => {
    decoder ??= new TextDecoder(bytes && encodingOf(bytes));
    const text = decoder.decode(bytes, { stream: bytes !== undefined });
    if (text.includes('\ufffd')) {
      const encoding = decoder.encoding.toUpperCase();
      profile.warn(`${source}: some characters are not valid ${encoding}, and show as \ufffd; save the file as UTF-8`);
    }
    return text;
  };
}
