import { crc32 } from 'node:zlib';
import { ByteQueue } from './byte-queue';
import { checkVersion, emptyInput, HEADER_BYTES, startsLikeHeader, unknownFormat } from './header';
import { FieldReader, MAX_LEB128_BYTES, MalformedError } from './leb128';
import { MAX_RECORD_BYTES, tooLarge } from './limits';

export const SYNC = Buffer.from([0xf5, 0x50, 0x43, 0x9a]);
const SYNC_WORD = SYNC.readInt32LE(0);
const CRC_OFFSET = 4;
const PRODUCER_OFFSET = 8;
const SEQUENCE_OFFSET = 12;
const MAX_PREFIX_BYTES = SEQUENCE_OFFSET + 2 * MAX_LEB128_BYTES;
/** A false marker can claim a whole chunk's worth of checksum, so a run of them would take hours to rule out. */
const MAX_FAILED_BYTES = 64 * MAX_RECORD_BYTES;

export interface Chunk {
  producer: number;
  sequence: number;
  /** Valid only during the call that delivers the chunk. */
  records: Buffer;
}

export interface ChunkListener {
  chunk(chunk: Chunk): void;
  /** Bytes that belong to no valid chunk, and have valid data after them. */
  damage(length: number): void;
}

/** The length of what was read, or why nothing was. */
type Attempt = number | 'incomplete' | 'invalid';

/** Cuts a stream into chunks whose checksums hold, and finds its way back after damage. */
export class ChunkReader {
  private readonly queue = new ByteQueue();
  private sawHeader = false;
  private skipped = 0;
  /** The bytes whose checksums failed, less those whose checksums held. */
  private failed = 0;

  constructor(
    private readonly listener: ChunkListener,
    private readonly source: string,
  ) {}

  push(bytes: Uint8Array): void {
    this.queue.append(bytes);
    this.drain(false);
  }

  /** Returns the number of bytes at the end that made no valid chunk. */
  end(): number {
    if (!this.sawHeader) throw emptyInput(this.source, this.queue.length);
    this.drain(true);
    return this.skipped;
  }

  private drain(atEnd: boolean): void {
    while (this.queue.length > 0) {
      const bytes = this.queue.peek();
      const isHeader = startsLikeHeader(bytes);
      if (!isHeader && !this.sawHeader) throw unknownFormat(this.source);
      const attempt = isHeader ? this.readHeader(bytes) : this.readChunk(bytes);
      if (typeof attempt === 'number') this.queue.drop(attempt);
      // At the end, a chunk that seems incomplete may have a damaged length, with good chunks inside its span.
      else if (attempt === 'invalid' || atEnd) this.skipToSync(bytes);
      else return;
    }
  }

  private readHeader(bytes: Buffer): Attempt {
    // Amid damage, the magic may well be part of a name.
    if (this.skipped > 0) return 'invalid';
    if (bytes.length < HEADER_BYTES) return 'incomplete';
    checkVersion(bytes, this.source);
    this.sawHeader = true;
    return HEADER_BYTES;
  }

  private readChunk(bytes: Buffer): Attempt {
    if (bytes.length < SYNC.length) return 'incomplete';
    if (bytes.readInt32LE(0) !== SYNC_WORD) return 'invalid';
    const prefix = new FieldReader(bytes, SEQUENCE_OFFSET);
    let sequence: number;
    let length: number;
    try {
      sequence = prefix.unsigned();
      length = prefix.unsigned();
    } catch (error) {
      if (!(error instanceof MalformedError)) throw error;
      return bytes.length < MAX_PREFIX_BYTES ? 'incomplete' : 'invalid';
    }
    if (length > MAX_RECORD_BYTES) return 'invalid';
    const end = prefix.offset + length;
    if (bytes.length < end) return 'incomplete';
    if (crc32(bytes.subarray(PRODUCER_OFFSET, end)) !== bytes.readUInt32LE(CRC_OFFSET)) {
      this.failed += end;
      if (this.failed <= MAX_FAILED_BYTES) return 'invalid';
      throw tooLarge(this.source, 'has too many damaged chunks to search', 'copy or record it again');
    }
    this.failed -= end;

    if (this.skipped > 0) this.listener.damage(this.skipped);
    this.skipped = 0;
    const producer = bytes.readUInt32LE(PRODUCER_OFFSET);
    this.listener.chunk({ producer, sequence, records: bytes.subarray(prefix.offset, end) });
    return end;
  }

  private skipToSync(bytes: Buffer): void {
    const found = bytes.indexOf(SYNC, 1);
    // The last few bytes may be the start of a marker whose rest is still to come.
    const count = found > 0 ? found : Math.max(1, bytes.length - SYNC.length + 1);
    this.queue.drop(count);
    this.skipped += count;
  }
}
