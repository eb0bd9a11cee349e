import { type Bucket, coarsen, mergeBuckets, type Span, type WidthAt } from './buckets';
import { coarsenHeapLog, type HeapLog } from './heap-log';
import type { LeakWatch } from './leak-watch';
import { METRICS, type Metric, Profile } from './profile';
import type { Recording } from './recording';
import type { TimeRange } from './wire';

const MAX_WARNINGS = 50;

/** One recording of one process over time. `cpu` rows count its intervals, and `live` rows are changes. */
export interface Track extends Record<Metric, Bucket[]> {
  recording: Recording;
  heaps: HeapLog[];
  leaks: LeakWatch | null;
  /** In intervals: those that arrived, and those that were sent while the reader was too slow. */
  received: number;
  missed: number;
  /** In intervals: what was sampled before the reader joined. */
  before: number;
  /** Why `live` and `leaks` do not reach back to the recording's start. */
  partial: 'joined' | 'gap' | null;
  /** Nothing more will come, even if the recording has no clean end. */
  closed: boolean;
  /** If asked for: time in microseconds, labels, stack and weight of each sample, as they came. */
  order?: number[];
}

export function newTrack(recording: Recording): Track {
  const counts = { received: 0, missed: 0, before: 0 };
  return { recording, cpu: [], alloc: [], live: [], heaps: [], leaks: null, ...counts, partial: null, closed: false };
}

/** Samples and memory events in buckets of time. The queries of `answer` read it. */
export class Timeline {
  tracks: Track[] = [];
  warnings: string[] = [];
  files: string[] = [];
  /** False if the input had no times. */
  timed = true;
  /** Whether it follows running processes. */
  live = false;
  /** Rises with every change, and so tells whether a cached answer still holds. */
  revision = 0;

  /** Rows refer to the frames, stacks and labels of `tables`. */
  constructor(public tables: Profile = new Profile()) {}

  get range(): TimeRange | null {
    let from = Infinity;
    let to = -Infinity;
    for (const spans of this.timed ? this.tracks.flatMap(spansOf) : []) {
      from = Math.min(from, spans[0]?.start ?? from);
      to = Math.max(to, spans.at(-1)?.end ?? to);
    }
    return from < to ? { from, to } : null;
  }

  warn(message: string): void {
    if (!this.warnings.includes(message)) this.warnings = [...this.warnings, message].slice(-MAX_WARNINGS);
  }
}

/** Without `live`, whose first bucket stands for all that is older than the rest. */
export function spansOf({ cpu, alloc, heaps }: Track): Span[][] {
  return [cpu, alloc, ...heaps.map(({ spans }) => spans)];
}

/** Keeps a track's past before its present, when the wall clock is set back by that many milliseconds. */
export function moveTrackBack(track: Track, step: number): void {
  const spans = [...spansOf(track), track.live].flat();
  // Each span must go on starting at a multiple of its width.
  const widest = spans.reduce((width, { start, end }) => Math.max(width, end - start), 1);
  const distance = Math.ceil(step / widest) * widest;
  for (const span of spans) Object.assign(span, { start: span.start - distance, end: span.end - distance });
}

export function coarsenTrack(track: Track, widthAt: WidthAt): void {
  for (const metric of METRICS) track[metric] = coarsen(track[metric], widthAt, mergeBuckets);
  for (const heap of track.heaps) coarsenHeapLog(heap, widthAt);
}
