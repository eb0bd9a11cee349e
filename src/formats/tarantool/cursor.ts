import { MalformedError } from '../../stream/leb128';

/** Thrown when a record goes on in bytes that have not come yet. It is made once, since every piece ends in it. */
export const OUT_OF_BYTES = new Error('out of bytes');
const MAX_SCALE = 2 ** 63;
const HALF = 2 ** 28;

export const joinHalves = (low: number, high: number): number => low + high * HALF;

/** Reads fields from a file that comes in pieces. Records have no length, so a cut one is read again from its start. */
export class Cursor {
  /** The upper half of what `low` last read. */
  high = 0;
  private bytes: Buffer = Buffer.alloc(0);
  private words: DataView = new DataView(new ArrayBuffer(0));
  private offset = 0;
  private recordStart = 0;
  /** The bytes of the file before `bytes`. */
  private passed = 0;
  private waiting: Buffer[] = [];
  private waitingBytes = 0;

  /** Of the current record, in the file. */
  get position(): number {
    return this.passed + this.recordStart;
  }

  /** How long the current record is at least, once it has run out of bytes. */
  get unfinishedBytes(): number {
    return this.bytes.length - this.recordStart;
  }

  /** Says whether to read on. A long record waits until its bytes have doubled, or copying it would be quadratic. */
  append(bytes: Buffer): boolean {
    this.waiting.push(bytes);
    this.waitingBytes += bytes.length;
    return this.waitingBytes >= this.unfinishedBytes;
  }

  /** Goes back to the start of the current record, with all that was appended after it. */
  refill(): void {
    this.bytes = Buffer.concat([this.bytes.subarray(this.recordStart), ...this.waiting]);
    this.words = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length);
    this.passed += this.recordStart;
    this.offset = this.recordStart = this.waitingBytes = 0;
    this.waiting = [];
  }

  /** Returns the record's first byte. */
  startRecord(): number {
    this.recordStart = this.offset;
    return this.byte();
  }

  /** The current record so far, one character to a byte. */
  recordText(): string {
    return this.bytes.toString('latin1', this.recordStart, this.offset);
  }

  byte(): number {
    if (this.offset >= this.bytes.length) throw OUT_OF_BYTES;
    return this.bytes[this.offset++];
  }

  /** An unsigned LEB128, rounded above 2^53. */
  number(): number {
    const first = this.byte();
    return first < 0x80 ? first : this.restOfNumber(first);
  }

  /** Reads a number as two small integers, which cost far less than a double: returns one, and sets `high`. */
  low(): number {
    const { bytes, offset } = this;
    if (offset + 8 > bytes.length) return this.slowLow();
    // Each half is four bytes. The first byte without its top bit ends the number.
    const first = this.words.getInt32(offset, true);
    const firstEnds = ~first & 0x80808080;
    if (firstEnds !== 0) {
      this.high = 0;
      return this.lastGroups(first, firstEnds, offset);
    }
    const second = this.words.getInt32(offset + 4, true);
    const secondEnds = ~second & 0x80808080;
    if (secondEnds === 0) return this.slowLow();
    this.high = this.lastGroups(second, secondEnds, offset + 4);
    return groupsOf(first);
  }

  /** One character to a byte, because the file promises no encoding. */
  text(length: number = this.number()): string {
    if (length > this.bytes.length - this.offset) throw OUT_OF_BYTES;
    this.offset += length;
    return this.bytes.toString('latin1', this.offset - length, this.offset);
  }

  private lastGroups(word: number, ends: number, offset: number): number {
    const spareBits = Math.clz32(ends & -ends);
    this.offset = offset + 4 - (spareBits >> 3);
    return groupsOf(word & (-1 >>> spareBits));
  }

  private slowLow(): number {
    const value = this.number();
    this.high = (value / HALF) | 0;
    return value & (HALF - 1);
  }

  private restOfNumber(first: number): number {
    let value = first & 0x7f;
    for (let scale = 128; scale <= MAX_SCALE; scale *= 128) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw new MalformedError('a number is wider than 64 bits');
  }
}

function groupsOf(word: number): number {
  return (word & 0x7f) | ((word >> 1) & 0x3f80) | ((word >> 2) & 0x1fc000) | ((word >> 3) & 0xfe00000);
}
