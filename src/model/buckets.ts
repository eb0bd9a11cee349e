import { PairTable } from './pair-table';

/** From `start` up to `end`, in milliseconds since the Unix epoch. */
export interface Span {
  start: number;
  end: number;
}

/** A row is four numbers: labels, stack, value, and how many blocks a value of bytes stands for. */
export const ROW = 4;

export interface Bucket extends Span {
  rows: number[];
}

/** The width that a span which starts then should have. It is a multiple of all narrower widths. */
export type WidthAt = (start: number) => number;

/** Finds or makes the span that holds `time`. Events come nearly in order, so the search starts at the end. */
export function spanAt<Kind extends Span>(
  spans: Kind[],
  time: number,
  width: number,
  make: (span: Span) => Kind,
): Kind {
  let at = spans.length;
  while (at > 0 && spans[at - 1].start > time) at--;
  if (at > 0 && time < spans[at - 1].end) return spans[at - 1];
  const start = Math.floor(time / width) * width;
  spans.splice(at, 0, make({ start, end: start + width }));
  return spans[at];
}

/** Merges the spans that are narrower than they should be. */
export function coarsen<Kind extends Span>(spans: Kind[], widthAt: WidthAt, merge: (group: Kind[]) => Kind): Kind[] {
  const merged: Kind[] = [];
  for (let at = 0; at < spans.length; ) {
    const first = spans[at];
    const width = widthAt(first.start);
    if (first.end - first.start >= width) {
      merged.push(spans[at++]);
      continue;
    }
    const start = Math.floor(first.start / width) * width;
    const group: Kind[] = [];
    while (at < spans.length && spans[at].start < start + width) group.push(spans[at++]);
    merged.push({ ...merge(group), start, end: start + width });
  }
  return merged;
}

const emptyBucket = ({ start, end }: Span): Bucket => ({ start, end, rows: [] });

export function addRow(
  buckets: Bucket[],
  time: number,
  width: number,
  labels: number,
  stack: number,
  value: number,
  blocks: number,
): void {
  const count = buckets.length;
  spanAt(buckets, time, width, emptyBucket).rows.push(labels, stack, value, blocks);
  // The one before is as good as complete.
  if (buckets.length > count && count > 0) buckets[count - 1] = mergeBuckets([buckets[count - 1]]);
}

/** Hundreds of buckets are merged each second, and making a table for each would cost more than filling it. */
const keys = new PairTable();

/** Sums the rows that have the same labels and stack. The group is in order, and not empty. */
export function mergeBuckets(group: readonly Bucket[]): Bucket {
  keys.clear();
  const sums: number[] = [];
  for (const { rows } of group) {
    for (let at = 0; at < rows.length; at += ROW) {
      const sum = ROW * keys.intern(rows[at], rows[at + 1]);
      if (sum === sums.length) sums.push(rows[at], rows[at + 1], 0, 0);
      sums[sum + 2] += rows[at + 2];
      sums[sum + 3] += rows[at + 3];
    }
  }
  let length = 0;
  for (let at = 0; at < sums.length; at += ROW) {
    if (sums[at + 2] !== 0) for (let field = 0; field < ROW; field++) sums[length++] = sums[at + field];
  }
  const rows = sums.slice(0, length);
  return { start: group[0].start, end: group[group.length - 1].end, rows };
}
