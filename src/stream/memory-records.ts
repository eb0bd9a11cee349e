import { type Block, COLLECTION_KINDS, EVENT_KINDS, NO_ORIGIN } from '../model/memory-events';
import type { Mover } from '../model/mover';
import type { Recording } from '../model/recording';
import type { Definitions } from './definitions';
import type { FieldReader } from './leb128';
import type { StreamSink } from './sink';

/** Reads one producer's memory records. Each method returns the time that its record reached. */
export class MemoryRecords {
  /** They hold the sink's ids and not the producer's, and so outlive a reset. */
  private readonly liveBlocks = new Map<number, Block>();

  constructor(
    private readonly recording: Recording,
    private readonly sink: StreamSink,
  ) {}

  readAllocations(fields: FieldReader, definitions: Definitions): number {
    let time = fields.unsigned();
    while (!fields.done) {
      time += fields.signed();
      const id = fields.unsigned();
      const block = {
        born: time,
        labels: definitions.labels(fields.unsigned()),
        stack: definitions.stack(fields.unsigned()),
        size: fields.unsigned(),
        weight: fields.unsigned(),
        offHeap: fields.unsigned() !== 0,
      };
      this.liveBlocks.set(id, block);
      this.sink.allocation(this.recording, block);
    }
    return time;
  }

  readFrees(fields: FieldReader): number {
    const time = fields.unsigned();
    while (!fields.done) {
      const id = fields.unsigned();
      const block = this.liveBlocks.get(id);
      if (!block) continue;
      this.liveBlocks.delete(id);
      this.sink.free(this.recording, time, block);
    }
    return time;
  }

  readHeld(fields: FieldReader, definitions: Definitions): void {
    if (!this.sink.held) return;
    const time = fields.unsigned();
    const rows: number[] = [];
    while (!fields.done) {
      rows.push(definitions.labels(fields.unsigned()), definitions.stack(fields.unsigned()));
      rows.push(fields.unsigned(), fields.unsigned());
    }
    this.sink.held(this.recording, time, rows);
  }

  readTallies(fields: FieldReader, definitions: Definitions): number {
    const time = fields.unsigned();
    while (!fields.done) {
      const kind = EVENT_KINDS.at(fields.unsigned());
      const site = definitions.frame(fields.unsigned());
      const originId = fields.unsigned();
      const origin = originId === 0 ? NO_ORIGIN : definitions.frame(originId);
      const amounts = { count: fields.unsigned(), gained: fields.unsigned(), lost: fields.unsigned() };
      if (kind) this.sink.tally(this.recording, time, { kind, site, origin, ...amounts });
    }
    return time;
  }

  readCollection(fields: FieldReader): number {
    const collection = {
      time: fields.unsigned(),
      threadId: fields.unsigned(),
      // A kind from a newer agent still measures the heap.
      kind: COLLECTION_KINDS[fields.unsigned()] ?? 'none',
      pause: fields.unsigned(),
      heapUsed: fields.unsigned(),
      heapSize: fields.unsigned(),
      external: fields.unsigned(),
    };
    this.sink.collection(this.recording, collection);
    return collection.time;
  }

  move(mover: Mover): void {
    for (const block of this.liveBlocks.values()) {
      Object.assign(block, { labels: mover.labels(block.labels), stack: mover.stack(block.stack) });
    }
  }

  forgetBlocks(): void {
    this.liveBlocks.clear();
  }
}
