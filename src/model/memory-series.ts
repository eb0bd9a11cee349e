import type { HeapLog, HeapSpan } from './heap-log';
import { rounded, Selection } from './selection';
import { spread, stepsOf, zeros } from './steps';
import { spansOf, type Timeline, type Track } from './timeline';
import type { LeakSuspect, MemoryReply, SeriesQuery, Steps } from './wire';

export function memory(timeline: Timeline, query: SeriesQuery): MemoryReply {
  const selection = new Selection(timeline, query);
  const steps = stepsOf(timeline, selection, query.points);
  const sizes = [0, 1, 2].map(() => new Array<number | null>(steps.count).fill(null));
  const [minor, major] = [zeros(steps), zeros(steps)];
  const pauses = { count: 0, total: 0, longest: 0 };

  for (const track of selection.tracks) {
    for (const heap of track.heaps.filter(({ threadId }) => threadId === (query.thread ?? threadId))) {
      addSizes(sizes, steps, heap, endOf(track, heap));
      for (const span of heap.spans.filter((it) => selection.overlaps(it))) {
        spread(minor, steps, span, span.minor);
        spread(major, steps, span, span.major);
        pauses.count += span.count;
        pauses.total = rounded(pauses.total + span.minor + span.major);
        pauses.longest = Math.max(pauses.longest, span.longest);
      }
    }
  }
  const [heapUsed, heapSize, external] = sizes;
  const charts = { heapUsed, heapSize, external, minorPause: minor.map(rounded), majorPause: major.map(rounded) };
  return { ...steps, ...charts, pauses, suspects: suspectsOf(selection) };
}

function endOf(track: Track, heap: HeapLog): number {
  if (!heap.closed && !track.closed) return Infinity;
  return Math.max(...(heap.closed ? [heap.spans] : spansOf(track)).map((spans) => spans.at(-1)?.end ?? -Infinity));
}

/** A size stands until the next measurement. */
function addSizes(sums: (number | null)[][], { from, step, count }: Steps, { spans }: HeapLog, end: number): void {
  let sizes: HeapSpan['sizes'] = null;
  for (let at = 0, next = 0; at < count && from + at * step < end; at++) {
    for (; next < spans.length && spans[next].start < from + (at + 1) * step; next++)
      sizes = spans[next].sizes ?? sizes;
    sizes?.forEach((size, column) => {
      sums[column][at] = (sums[column][at] ?? 0) + size;
    });
  }
}

function suspectsOf(selection: Selection): LeakSuspect[] {
  const sums = new Map<string, LeakSuspect>();
  for (const { leaks, recording } of selection.tracks.filter((track) => selection.holds(track))) {
    const { pid } = recording;
    for (const { site, bytes, bytesPerSecond } of leaks?.suspects((place) => selection.wants(place)) ?? []) {
      const sum = sums.get(`${pid} ${site}`) ?? { pid, site, bytes: 0, bytesPerSecond: 0 };
      sum.bytes += bytes;
      sum.bytesPerSecond += Math.ceil(bytesPerSecond);
      sums.set(`${pid} ${site}`, sum);
    }
  }
  return [...sums.values()].sort((a, b) => b.bytesPerSecond - a.bytesPerSecond);
}
