import { randomBytes } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { SYNC } from './chunk-reader';
import { FieldWriter } from './field-writer';
import type { Tag } from './producer';

/** Gathers one producer's records into chunks. */
export class ChunkWriter {
  private readonly producer = randomBytes(4);
  private readonly records = new FieldWriter();
  private readonly chunks: Buffer[] = [];
  private sequence = 0;

  /** A chunk ends with the record that takes it past `chunkBytes`. */
  constructor(private readonly chunkBytes: number) {}

  record(tag: Tag, payload: FieldWriter): void {
    this.records.unsigned(tag).section(payload.take());
    if (this.records.length > this.chunkBytes) this.seal();
  }

  /** Leaves out a sequence number, which tells the reader that it has missed something. */
  skip(): void {
    this.seal();
    this.sequence++;
  }

  /** The chunks written since the last call. */
  take(): Buffer[] {
    this.seal();
    return this.chunks.splice(0);
  }

  private seal(): void {
    if (this.records.length === 0) return;
    const rest = new FieldWriter().unsigned(this.sequence++).section(this.records.take());
    const chunk = Buffer.concat([SYNC, Buffer.alloc(4), this.producer, rest.take()]);
    chunk.writeUInt32LE(crc32(chunk.subarray(SYNC.length + 4)), SYNC.length);
    this.chunks.push(chunk);
  }
}
