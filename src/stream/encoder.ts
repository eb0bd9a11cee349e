import { randomBytes } from 'node:crypto';
import { type Bucket, ROW } from '../model/buckets';
import { COLLECTION_KINDS, type Collection } from '../model/memory-events';
import type { Profile } from '../model/profile';
import type { Recording } from '../model/recording';
import { ChunkWriter } from './chunk-writer';
import { DefinitionWriter } from './definition-writer';
import { FieldWriter } from './field-writer';
import { headerOf } from './header';
import { Tag } from './producer';

const CHUNK_BYTES = 1024 * 1024;
const RECORD_ROWS = 10_000;

/** Writes summed samples as a self-contained stream of one recording. Times are milliseconds since the Unix epoch. */
export class StreamEncoder {
  private readonly chunks = new ChunkWriter(CHUNK_BYTES);
  private readonly header: Buffer[] = [headerOf(randomBytes(8).toString('hex'))];
  private readonly ids: DefinitionWriter;
  private readonly totals: Record<string, number> = { weight: 0 };
  private blocks = 0;

  /** Rows refer to `tables`. */
  constructor(
    tables: Profile,
    { pid, parentPid, interval, states, attributes }: Recording,
    private readonly startTime: number,
  ) {
    this.ids = new DefinitionWriter(tables, states, (tag, payload) => this.chunks.record(tag, payload));
    // Tallies are not written, so what was exact is so no longer.
    const described = Object.entries({ ...attributes, ...(attributes.memory && { memory: 'sampled' }) }).flat();
    const process = [pid, parentPid, startTime * 1e3, interval * 1e6, states.length, ...states, ...described];
    this.chunks.record(Tag.Process, new FieldWriter().fields(...process));
  }

  samples(bucket: Bucket): void {
    this.rows(Tag.Samples, bucket, (payload, context, stack, weight) => {
      payload.fields(0, 2 * context + Number(weight !== 1), stack);
      if (weight !== 1) payload.unsigned(weight);
      this.totals.weight += weight;
    });
  }

  /** Each row is one block that is freed at once: what stays is told by `held`. */
  allocations({ start, end, rows }: Bucket): void {
    for (let at = 0; at < rows.length; at += ROW * RECORD_ROWS) {
      const frees = this.timed(start);
      const part = { start, end, rows: rows.slice(at, at + ROW * RECORD_ROWS) };
      this.rows(Tag.Allocations, part, (payload, context, stack, bytes, blocks) => {
        payload.fields(0, ++this.blocks, context, stack, bytes / (blocks || 1), bytes, 0);
        frees.unsigned(this.blocks);
      });
      this.chunks.record(Tag.Frees, frees);
    }
  }

  held(bucket: Bucket): void {
    const write = (payload: FieldWriter, ...row: number[]): unknown => payload.fields(...row);
    this.rows(Tag.Held, bucket, write, Infinity);
  }

  collection({ time, threadId, kind, pause, heapUsed, heapSize, external }: Collection): void {
    const fields = [threadId, COLLECTION_KINDS.indexOf(kind), pause, heapUsed, heapSize, external];
    this.chunks.record(Tag.Collection, this.timed(time).fields(...fields));
  }

  /** Adds to the totals. */
  count(time: number, amounts: Record<string, number>): void {
    for (const [key, amount] of Object.entries(amounts)) this.totals[key] = (this.totals[key] ?? 0) + amount;
    this.chunks.record(Tag.Totals, this.timed(time).fields(...Object.entries(this.totals).flat()));
  }

  note(text: string): void {
    this.chunks.record(Tag.Note, new FieldWriter().fields(text));
  }

  end(time: number): void {
    this.chunks.record(Tag.End, this.timed(time));
  }

  /** What was written since the last call, in whole chunks. */
  take(): Buffer {
    return Buffer.concat([...this.header.splice(0), ...this.chunks.take()]);
  }

  private rows(
    tag: Tag,
    { start, rows }: Bucket,
    write: (payload: FieldWriter, context: number, stack: number, value: number, blocks: number) => void,
    limit: number = RECORD_ROWS,
  ): void {
    let at = 0;
    do {
      const payload = this.timed(start);
      for (const end = Math.min(rows.length, at + ROW * limit); at < end; at += ROW) {
        write(payload, this.ids.context(rows[at]), this.ids.stack(rows[at + 1]), rows[at + 2], rows[at + 3]);
      }
      this.chunks.record(tag, payload);
    } while (at < rows.length);
  }

  private timed(time: number): FieldWriter {
    return new FieldWriter().unsigned((time - this.startTime) * 1e3);
  }
}
