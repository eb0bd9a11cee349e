import { ProfctlError } from '../model/errors';

export const MAX_LEB128_BYTES = 10;

/** The bytes do not follow the grammar. */
export class MalformedError extends ProfctlError {
  constructor(message: string) {
    super('ERR_PROFCTL_MALFORMED', message);
  }
}

export interface Leb128 {
  value: bigint;
  /** The offset of the byte after the number. */
  next: number;
}

export function readUleb64(bytes: Uint8Array, offset: number): Leb128 {
  const { value, next } = readGroups(bytes, offset);
  if (value !== BigInt.asUintN(64, value)) throw tooWide();
  return { value, next };
}

export function readSleb64(bytes: Uint8Array, offset: number): Leb128 {
  const { value: groups, next } = readGroups(bytes, offset);
  const value = BigInt.asIntN(7 * (next - offset), groups);
  if (value !== BigInt.asIntN(64, value)) throw tooWide();
  return { value, next };
}

function readGroups(bytes: Uint8Array, offset: number): Leb128 {
  let value = 0n;
  for (let index = 0; index < MAX_LEB128_BYTES; index++) {
    if (offset + index >= bytes.length) throw cutShort();
    const byte = bytes[offset + index];
    value |= BigInt(byte & 0x7f) << BigInt(7 * index);
    if (byte < 0x80) return { value, next: offset + index + 1 };
  }
  throw tooWide();
}

const tooWide = (): Error => new MalformedError('a number is wider than 64 bits');
const cutShort = (): Error => new MalformedError('a field is cut short');

/** Seven groups of seven bits always fit a double exactly. */
const EXACT_SCALE = 2 ** 49;
const utf8 = new TextDecoder('utf-8', { ignoreBOM: true });

/** Reads fields in order. Numbers are exact up to 2^53 and rounded above that. */
export class FieldReader {
  constructor(
    private readonly bytes: Uint8Array,
    public offset: number = 0,
    private readonly end: number = bytes.length,
  ) {}

  get done(): boolean {
    return this.offset >= this.end;
  }

  unsigned(): number {
    // Up to four groups fit a small integer, which spares the arithmetic on doubles.
    const { bytes, end } = this;
    let value = 0;
    for (let at = this.offset, shift = 0; at < end && shift < 28; shift += 7) {
      const byte = bytes[at++];
      value |= (byte & 0x7f) << shift;
      if (byte >= 0x80) continue;
      this.offset = at;
      return value;
    }
    return this.longUnsigned();
  }

  private longUnsigned(): number {
    const start = this.offset;
    let value = 0;
    for (let scale = 1; scale < EXACT_SCALE; scale *= 128) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    return this.wide(readUleb64, start);
  }

  signed(): number {
    const start = this.offset;
    let value = 0;
    for (let scale = 1; scale < EXACT_SCALE; scale *= 128) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return byte & 0x40 ? value - scale * 128 : value;
    }
    return this.wide(readSleb64, start);
  }

  string(): string {
    const { offset, end } = this.section();
    return utf8.decode(this.bytes.subarray(offset, end));
  }

  /** Steps over a length and that many bytes, and returns a reader confined to them. */
  section(): FieldReader {
    const length = this.unsigned();
    if (length > this.end - this.offset) throw cutShort();
    this.offset += length;
    return new FieldReader(this.bytes, this.offset - length, this.offset);
  }

  private byte(): number {
    if (this.offset >= this.end) throw cutShort();
    return this.bytes[this.offset++];
  }

  private wide(read: typeof readUleb64, start: number): number {
    const { value, next } = read(this.bytes, start);
    if (next > this.end) throw cutShort();
    this.offset = next;
    return Number(value);
  }
}
