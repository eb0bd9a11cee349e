import { COLLECTION_KINDS, type Collection } from '../../model/memory-events';
import type { Profile } from '../../model/profile';
import { ChunkWriter } from '../../stream/chunk-writer';
import { DefinitionWriter } from '../../stream/definition-writer';
import { FieldWriter } from '../../stream/field-writer';
import { Tag } from '../../stream/producer';
import { STATES } from './cpu-sampler';
import type { SampledBlock } from './heap-sampler';

const CHUNK_BYTES = 64 * 1024;

/** What a reader is told first, and again after each reset. The recorder keeps it current. */
export interface Description {
  /** By `now`. */
  readonly began: number;
  /** The same moment in milliseconds since the Unix epoch, by the wall clock as it stands. */
  startTime: number;
  readonly interval: number;
  readonly attributes: Record<string, string>;
  readonly notes: string[];
}

/** One reader's stream of a running recording, with ids of its own. Times are by `now`. */
export class LiveEncoder {
  private readonly chunks = new ChunkWriter(CHUNK_BYTES);
  private readonly payload = new FieldWriter();
  private readonly ids: DefinitionWriter;

  constructor(
    tables: Profile,
    private readonly description: Description,
    isLate: boolean,
  ) {
    this.ids = new DefinitionWriter(tables, STATES, (tag, payload) => this.chunks.record(tag, payload));
    if (isLate) this.rejoin(tables);
    else this.introduce();
  }

  /** Goes on after a part that the reader has missed. */
  rejoin(tables: Profile): void {
    this.chunks.skip();
    this.reset(tables);
  }

  reset(tables: Profile): void {
    this.ids.reset(tables);
    this.chunks.record(Tag.Reset, this.payload);
    this.introduce();
  }

  process(): void {
    const { startTime, interval, attributes } = this.description;
    const described = [STATES.length, ...STATES, ...Object.entries(attributes).flat()];
    const { pid, ppid } = process;
    this.chunks.record(Tag.Process, this.payload.fields(pid, ppid, startTime * 1e3, interval * 1e6, ...described));
  }

  note(text: string): void {
    this.chunks.record(Tag.Note, this.payload.fields(text));
  }

  sample(time: number, labels: number, stack: number, weight: number): void {
    this.timed(Tag.Samples, time, 0, 2 * this.ids.context(labels) + 1, this.ids.stack(stack), weight);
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

  /** The chunks written since the last call, closed by the totals. */
  take(time: number, totals: Record<string, number>, ends: boolean): Buffer[] {
    this.timed(Tag.Totals, time, ...Object.entries(totals).flat());
    if (ends) this.timed(Tag.End, time);
    return this.chunks.take();
  }

  private introduce(): void {
    this.process();
    for (const text of this.description.notes) this.note(text);
  }

  private timed(tag: Tag, time: number, ...fields: (number | string)[]): void {
    this.chunks.record(tag, this.payload.fields((time - this.description.began) * 1e3, ...fields));
  }
}
