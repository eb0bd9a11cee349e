import type { Frame } from './frame';
import { Interner } from './interner';
import { Memory } from './memory';
import type { Recording } from './recording';
import { type Row, RowTable } from './row-table';
import { StackTree } from './stack-tree';
import type { Timeline } from './timeline';
import { TraceLog } from './trace-events';

/**
 * What a value measures. `cpu` is time by the recording's clock, in units of the profile's `interval`. `alloc` is the
 * bytes allocated during the recording, and `live` those of them that were not freed.
 */
export type Metric = 'cpu' | 'alloc' | 'live';
/** @internal */
export const METRICS: readonly Metric[] = ['cpu', 'alloc', 'live'];

/** Where and in what state a sample was taken. */
export interface Labels {
  readonly pid: number;
  readonly threadId: number;
  readonly threadName: string;
  readonly state: string;
  /** The open zones, outermost first. */
  readonly zone: readonly string[];
}

/** The sum of all samples with the same stack and labels. */
export interface Entry {
  /** From the root to the leaf. */
  readonly frames: readonly Frame[];
  readonly labels: Labels;
  readonly value: number;
}

/** Samples summed by stack and labels, so that its size follows the distinct stacks and not the length of the run. */
export class Profile {
  readonly recordings: Recording[] = [];
  /** The agents' notes, and whatever was wrong with the input. */
  readonly warnings: string[] = [];
  /** The milliseconds that a `cpu` value of 1 stands for; 0 if unknown. */
  interval = 0;

  /** @internal */
  readonly frames = new Interner<Frame>((frame) =>
    JSON.stringify([
      frame.kind,
      frame.name,
      frame.file,
      frame.line,
      frame.column,
      frame.runningLine,
      frame.runningColumn,
      frame.trace,
    ]),
  );
  /** @internal */
  readonly labels = new Interner<Labels>((labels) =>
    JSON.stringify([labels.pid, labels.threadId, labels.threadName, labels.state, labels.zone]),
  );
  /** @internal Its leaves are ids in `frames`. */
  readonly stacks = new StackTree();
  /** @internal */
  readonly memory = new Memory(this.frames.values, this.stacks, this.labels.values);
  /** @internal Its places are ids in `frames`. */
  readonly traces = new TraceLog();

  /** @internal The same samples over time, if it was read with times. It uses these tables, and ignores `keep`. */
  timeline: Timeline | undefined;
  /** @internal The metric that its file names as the one to show. */
  preferred: Metric | undefined;
  /** @internal How often `add` was called, which tells what each file of a merge holds. */
  readonly additions: Record<Metric, number> = { cpu: 0, alloc: 0, live: 0 };
  /** @internal What `keep` has left. */
  wanted: (labels: Labels) => boolean = () => true;

  private readonly columns: Record<Metric, RowTable> = {
    cpu: new RowTable(),
    alloc: new RowTable(),
    live: new RowTable(),
  };

  /** @internal Whether the metric was recorded, even if nothing was sampled. */
  has(metric: Metric): boolean {
    if (this.columns[metric].size > 0) return true;
    if (metric !== 'cpu') return this.recordings.some(({ attributes }) => attributes.memory);
    return this.interval > 0 || !this.has('alloc');
  }

  total(metric: Metric = 'cpu'): number {
    return this.columns[metric].total();
  }

  *entries(metric: Metric = 'cpu'): IterableIterator<Entry> {
    for (const { stack, labels, value } of this.rows(metric)) {
      const frames = this.stacks.pathOf(stack).map((frame) => this.frames.values[frame]);
      yield { frames, labels: this.labels.values[labels], value };
    }
  }

  /** @internal */
  rows(metric: Metric): IterableIterator<Row> {
    return this.columns[metric].rows();
  }

  /** @internal */
  add(metric: Metric, stack: number, labels: number, value: number, blockCount = 0): void {
    this.columns[metric].add(stack, labels, value, blockCount);
    this.additions[metric]++;
  }

  /** @internal Drops the samples whose labels are not wanted. */
  keep(wanted: (labels: Labels) => boolean): void {
    const earlier = this.wanted;
    this.wanted = (labels) => earlier(labels) && wanted(labels);
    const kept = this.labels.values.map(wanted);
    this.memory.keep((labels) => kept[labels]);
    for (const column of Object.values(this.columns)) {
      column.replaceValues((value, labels) => (kept[labels] ? value : 0));
    }
  }

  /** @internal Lowers `interval` until it divides the given one, so that merged counts stay whole and exact. */
  admitInterval(interval: number): void {
    if (interval === 0) return;
    const common = greatestCommonDivisor(Math.round(this.interval * 1e6), Math.round(interval * 1e6)) / 1e6;
    if (this.interval > common) {
      const factor = Math.round(this.interval / common);
      this.columns.cpu.replaceValues((value) => value * factor);
    }
    this.interval = common;
  }

  /** @internal The `cpu` value of one of the recording's intervals. */
  unitsPerInterval(recording: Recording): number {
    return recording.interval === 0 ? 1 : Math.round(recording.interval / this.interval);
  }

  /** @internal */
  warn(message: string): void {
    if (!this.warnings.includes(message)) this.warnings.push(message);
  }
}

function greatestCommonDivisor(a: number, b: number): number {
  while (b !== 0) [a, b] = [b, a % b];
  return a;
}
