import { coarsen, type Span, spanAt, type WidthAt } from './buckets';
import type { Collection } from './memory-events';

/** One heap's garbage collections in a span. Pauses are in milliseconds. */
export interface HeapSpan extends Span {
  minor: number;
  major: number;
  count: number;
  longest: number;
  /** Used, total and external bytes at the last measurement. */
  sizes: [number, number, number] | null;
}

export interface HeapLog {
  threadId: number;
  spans: HeapSpan[];
  /** Its last collection has happened. */
  closed: boolean;
}

export function logCollection(log: HeapLog, time: number, width: number, collection: Collection): void {
  const { kind, heapUsed, heapSize, external } = collection;
  const span = spanAt(log.spans, time, width, (at) => ({
    ...at,
    minor: 0,
    major: 0,
    count: 0,
    longest: 0,
    sizes: null,
  }));
  if (heapUsed > 0 || heapSize > 0) span.sizes = [heapUsed, heapSize, external];
  log.closed = kind === 'final';
  // The final collection is the profiler's, and no pause of the program's own.
  if (kind === 'none' || kind === 'final') return;
  span[kind] += collection.pause / 1e3;
  span.count++;
  span.longest = Math.max(span.longest, collection.pause / 1e3);
}

export function coarsenHeapLog(log: HeapLog, widthAt: WidthAt): void {
  log.spans = coarsen(log.spans, widthAt, (group) =>
    group.reduce((sum, span) => ({
      start: sum.start,
      end: span.end,
      minor: sum.minor + span.minor,
      major: sum.major + span.major,
      count: sum.count + span.count,
      longest: Math.max(sum.longest, span.longest),
      sizes: span.sizes ?? sum.sizes,
    })),
  );
}
