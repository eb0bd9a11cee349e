import { addRow, type Bucket, mergeBuckets } from '../../model/buckets';
import type { Frame } from '../../model/frame';
import { countOf } from '../../model/memory';
import type { Block, Collection } from '../../model/memory-events';
import type { Labels, Profile } from '../../model/profile';
import type { Recording } from '../../model/recording';
import type { StreamEncoder } from '../../stream/encoder';
import type { StreamSink } from '../../stream/sink';

/** What the store keeps of a stretch of one recording. All its times are milliseconds since the Unix epoch. */
export class Digest {
  readonly cpu: Bucket[] = [];
  readonly alloc: Bucket[] = [];
  /** Each is all that was held then, and no change. */
  readonly held: Bucket[] = [];
  readonly collections: Collection[] = [];
  readonly notes = new Set<string>();
  readonly totals: Record<string, number> = {};

  count(key: string, amount: number): void {
    if (amount > 0) this.totals[key] = (this.totals[key] ?? 0) + amount;
  }

  /** Writes what lies in a stretch of time. */
  encode(encoder: StreamEncoder, from: number, to: number): void {
    const inside = (time: number): boolean => time >= from && time < to;
    for (const bucket of this.cpu) if (inside(bucket.start)) encoder.samples(mergeBuckets([bucket]));
    for (const bucket of this.alloc) if (inside(bucket.start)) encoder.allocations(mergeBuckets([bucket]));
    for (const bucket of this.held) if (inside(bucket.start)) encoder.held(bucket);
    for (const collection of this.collections) if (inside(collection.time)) encoder.collection(collection);
  }
}

/** Sums a stream into digests, in buckets of `width` milliseconds. */
export abstract class DigestSink implements StreamSink {
  constructor(
    public tables: Profile,
    public width: number,
  ) {}

  abstract recording(recording: Recording): void;
  abstract warning(message: string): void;
  protected abstract digestOf(recording: Recording): Digest;

  frame(frame: Frame): number {
    return this.tables.frames.intern(frame);
  }

  stack(parent: number, frame: number): number {
    return this.tables.stacks.push(parent, frame);
  }

  labels(labels: Labels): number {
    return this.tables.labels.intern(labels);
  }

  sample(recording: Recording, time: number, labels: number, stack: number, weight: number): void {
    addRow(this.digestOf(recording).cpu, this.epoch(recording, time), this.width, labels, stack, weight, 0);
  }

  allocation(recording: Recording, block: Block): void {
    const { born, labels, stack, weight } = block;
    const time = this.epoch(recording, born);
    addRow(this.digestOf(recording).alloc, time, this.width, labels, stack, weight, countOf(block));
  }

  free(_recording: Recording, _time: number, _block: Block): void {}

  tally(): void {}

  collection(recording: Recording, collection: Collection): void {
    this.digestOf(recording).collections.push({ ...collection, time: this.epoch(recording, collection.time) });
  }

  /** Whole microseconds are added, so that a time on a bucket's edge stays there. */
  protected epoch({ startTime }: Recording, microseconds: number): number {
    return (Math.round(startTime * 1e3) + microseconds) / 1e3;
  }
}
