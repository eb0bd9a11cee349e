import { UNKNOWN_LABELS } from '../../formats/foreign';
import type { SourceMaps } from '../../formats/source-maps';
import type { Frame } from '../../model/frame';
import { countOf } from '../../model/memory';
import type { Block } from '../../model/memory-events';
import { Mover } from '../../model/mover';
import { type Labels, METRICS, type Metric, Profile } from '../../model/profile';
import type { Recording } from '../../model/recording';
import type { Row } from '../../model/row-table';
import type { StreamSink } from '../../stream/sink';
import { zoneWithinLimit } from './labels';

/** Stacks, below which the tables are not worth compacting. */
const SMALL_TABLES = 50_000;
/** Milliseconds. */
const SMALLEST_CLOCK_STEP = 500;

/** What one recording gave of one metric in one period. */
export interface Batch {
  recording: Recording;
  metric: Metric;
  /** It has the frames, stacks and labels that the rows name. */
  tables: Profile;
  rows: Row[];
  from: number;
  to: number;
}

interface Sums {
  /** Only the columns of these are used. */
  period: Profile;
  held: Profile;
  since: number;
  /** The same moment by `performance.now`. */
  sinceSteady: number;
}

/** Sums one stream's samples until they are flushed: time and allocations since the last flush, and all that is held. */
export class PeriodSink implements StreamSink {
  private tables = new Profile();
  private readonly open = new Map<Recording, Sums>();
  private compactAt = SMALL_TABLES;

  constructor(
    private readonly maps: SourceMaps,
    private readonly deliver: (batch: Batch) => void,
  ) {}

  recording(recording: Recording): void {
    this.sumsOf(recording);
  }

  frame(frame: Frame): number {
    return this.tables.frames.intern(this.maps.original(frame));
  }

  stack(parent: number, frame: number): number {
    return this.tables.stacks.push(parent, frame);
  }

  /** Each set of labels is a series in Pyroscope, so threads and VM states are summed. */
  labels({ zone }: Labels): number {
    return this.tables.labels.intern({ ...UNKNOWN_LABELS, zone: zoneWithinLimit(zone) });
  }

  sample(recording: Recording, _time: number, labels: number, stack: number, weight: number): void {
    this.sumsOf(recording).period.add('cpu', stack, labels, weight);
  }

  allocation(recording: Recording, block: Block): void {
    const { period, held } = this.sumsOf(recording);
    period.add('alloc', block.stack, block.labels, block.weight, countOf(block));
    held.add('live', block.stack, block.labels, block.weight, countOf(block));
  }

  free(recording: Recording, _time: number, block: Block): void {
    this.sumsOf(recording).held.add('live', block.stack, block.labels, -block.weight, -countOf(block));
  }

  tally(): void {}
  collection(): void {}
  /** The live view shows them. */
  warning(): void {}

  /** A block whose free was in the gap would be held for ever. */
  gap(recording: Recording): void {
    this.sumsOf(recording).held = new Profile();
  }

  end(recording: Recording): void {
    this.flushOne(recording, this.sumsOf(recording));
    this.open.delete(recording);
  }

  flush(): void {
    for (const [recording, sums] of this.open) this.flushOne(recording, sums);
  }

  /** Call it right after `flush`. `moveOthers` renumbers the decoder's ids. */
  compact(moveOthers: (mover: Mover) => void): void {
    if (this.tables.stacks.size < this.compactAt) return;
    const mover = new Mover(this.tables);
    for (const sums of this.open.values()) {
      const rows = sums.held.rows('live');
      sums.held = new Profile();
      for (const row of rows)
        sums.held.add('live', mover.stack(row.stack), mover.labels(row.labels), row.value, row.blocks);
    }
    moveOthers(mover);
    this.tables = mover.to;
    this.compactAt = Math.max(SMALL_TABLES, 1.5 * this.tables.stacks.size);
  }

  private flushOne(recording: Recording, sums: Sums): void {
    const { period, held, since, sinceSteady } = sums;
    const steadyStart = Math.round(Date.now() - (performance.now() - sinceSteady));
    const from = Math.abs(steadyStart - since) > SMALLEST_CLOCK_STEP ? steadyStart : since;
    const to = Math.max(from, Date.now());
    Object.assign(sums, { period: new Profile(), since: to, sinceSteady: performance.now() });
    for (const metric of METRICS) {
      const rows = [...(metric === 'live' ? held : period).rows(metric)];
      if (rows.length > 0) this.deliver({ recording, metric, tables: this.tables, rows, from, to });
    }
  }

  private sumsOf(recording: Recording): Sums {
    let sums = this.open.get(recording);
    if (!sums) {
      sums = { period: new Profile(), held: new Profile(), since: Date.now(), sinceSteady: performance.now() };
      this.open.set(recording, sums);
    }
    return sums;
  }
}
