import { MalformedError } from '../../stream/leb128';

/** Thrown when a record goes on in bytes that have not come yet. It is made once, since every piece ends in it. */
export const OUT_OF_BYTES = new Error('out of bytes');
const MAX_SCALE = 2 ** 63;

/** Reads fields from a file that comes in pieces. Records have no length, so a cut one is read again from its start. */
export class Cursor {
  private bytes: Buffer = Buffer.alloc(0);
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

  /** Says whether to read on. A long record waits until its bytes have doubled, or copying it would be quadratic. */
  append(bytes: Buffer): boolean {
    this.waiting.push(bytes);
    this.waitingBytes += bytes.length;
    return this.waitingBytes >= this.bytes.length - this.recordStart;
  }

  /** Goes back to the start of the current record, with all that was appended after it. */
  refill(): void {
    this.bytes = Buffer.concat([this.bytes.subarray(this.recordStart), ...this.waiting]);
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
    const { bytes } = this;
    let { offset } = this;
    let value = 0;
    for (let scale = 1; scale <= MAX_SCALE; scale *= 128) {
      if (offset >= bytes.length) throw OUT_OF_BYTES;
      const byte = bytes[offset++];
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) {
        this.offset = offset;
        return value;
      }
    }
    throw new MalformedError('a number is wider than 64 bits');
  }

  /** One character to a byte, because the file promises no encoding. */
  text(length: number = this.number()): string {
    if (length > this.bytes.length - this.offset) throw OUT_OF_BYTES;
    this.offset += length;
    return this.bytes.toString('latin1', this.offset - length, this.offset);
  }
}
