import { randomBytes } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { COLLECTION_KINDS, type Collection } from '../../model/memory-events';
import type { Profile } from '../../model/profile';
import { SYNC } from '../../stream/chunk-reader';
import { DefinitionWriter } from '../../stream/definition-writer';
import { FieldWriter } from '../../stream/field-writer';
import { Tag } from '../../stream/producer';
import { STATES } from './cpu-sampler';
import type { SampledBlock } from './heap-sampler';

const CHUNK_BYTES = 64 * 1024;

/**
 * One reader's stream of a running recording. Each reader has its own, with its own ids, so none needs a reset to join.
 * Times are in milliseconds since the Unix epoch.
 */
export class LiveEncoder {
  private readonly producer = randomBytes(4);
  private readonly startTime = Date.now();
  private readonly records = new FieldWriter();
  private readonly payload = new FieldWriter();
  private readonly chunks: Buffer[] = [];
  private readonly ids: DefinitionWriter;
  private readonly totals: Record<string, number> = { taken: 0, dropped: 0, weight: 0 };
  private sequence = 0;

  constructor(tables: Profile, interval: number, attributes: Record<string, string>, note: string) {
    this.ids = new DefinitionWriter(tables, STATES, (tag, payload) => this.record(tag, payload));
    const described = [STATES.length, ...STATES, ...Object.entries(attributes).flat()];
    const { pid, ppid } = process;
    this.record(Tag.Process, this.payload.fields(pid, ppid, this.startTime * 1e3, interval * 1e6, ...described));
    this.record(Tag.Note, this.payload.fields(note));
  }

  sample(time: number, labels: number, stack: number, weight: number): void {
    this.timed(Tag.Samples, time, 0, 2 * this.ids.context(labels) + 1, this.ids.stack(stack), weight);
    this.totals.weight += weight;
  }

  allocation(time: number, labels: number, { id, stack, size, weight }: SampledBlock): void {
    this.timed(Tag.Allocations, time, 0, id, this.ids.context(labels), this.ids.stack(stack), size, weight, 0);
  }

  free(time: number, id: number): void {
    this.timed(Tag.Frees, time, id);
  }

  collection({ time, threadId, kind, pause, heapUsed, heapSize, external }: Collection): void {
    this.timed(Tag.Collection, time, threadId, COLLECTION_KINDS.indexOf(kind), pause, heapUsed, heapSize, external);
  }

  /** Adds to the totals. */
  count(amounts: Record<string, number>): void {
    for (const [key, amount] of Object.entries(amounts)) this.totals[key] = (this.totals[key] ?? 0) + amount;
  }

  /** The chunks written since the last call. */
  take(time: number, ends: boolean): Buffer[] {
    this.timed(Tag.Totals, time, ...Object.entries(this.totals).flat());
    if (ends) this.timed(Tag.End, time);
    this.seal();
    return this.chunks.splice(0);
  }

  private timed(tag: Tag, time: number, ...fields: (number | string)[]): void {
    this.record(tag, this.payload.fields((time - this.startTime) * 1e3, ...fields));
  }

  private record(tag: Tag, payload: FieldWriter): void {
    if (this.records.length > CHUNK_BYTES) this.seal();
    this.records.unsigned(tag).section(payload.take());
  }

  private seal(): void {
    const rest = new FieldWriter().unsigned(this.sequence++).section(this.records.take());
    const chunk = Buffer.concat([SYNC, Buffer.alloc(4), this.producer, rest.take()]);
    chunk.writeUInt32LE(crc32(chunk.subarray(SYNC.length + 4)), SYNC.length);
    this.chunks.push(chunk);
  }
}
