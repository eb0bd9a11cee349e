import type { Span } from './buckets';
import type { Selection } from './selection';
import { spansOf, type Timeline } from './timeline';
import type { Steps } from './wire';

const DEFAULT_POINTS = 300;

/** The same for every process, so that charts line up. Steps keep their places as time passes, so that they do not flicker. */
export function stepsOf(timeline: Timeline, selection: Selection, points: number = DEFAULT_POINTS): Steps {
  const { range } = timeline;
  let from = Math.max(selection.from, range?.from ?? Infinity);
  let to = Math.min(selection.to, range?.to ?? -Infinity);
  if (from > to) return { from: 0, step: 0, count: 0 };
  let finest = Infinity;
  for (const spans of timeline.tracks.flatMap(spansOf)) {
    for (const span of spans) {
      if (!selection.overlaps(span)) continue;
      from = Math.min(from, span.start);
      to = Math.max(to, span.end);
      finest = Math.min(finest, span.end - span.start);
    }
  }
  const countAt = (step: number): number => Math.ceil(to / step) - Math.floor(from / step);
  let step = finest === Infinity ? 1 : finest;
  for (let turn = 0; countAt(step) > Math.max(2, points); turn++) step *= turn % 3 === 1 ? 2.5 : 2;
  return { from: Math.floor(from / step) * step, step, count: countAt(step) };
}

/** Shares a span's value evenly among the steps that it covers. */
export function spread(values: number[], { from, step, count }: Steps, { start, end }: Span, value: number): void {
  for (let at = Math.max(0, Math.floor((start - from) / step)); at < count && from + at * step < end; at++) {
    const covered = Math.min(end, from + (at + 1) * step) - Math.max(start, from + at * step);
    values[at] += (value * covered) / (end - start);
  }
}

export const zeros = ({ count }: Steps): number[] => new Array<number>(count).fill(0);
