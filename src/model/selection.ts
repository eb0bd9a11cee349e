import type { Bucket, Span } from './buckets';
import type { Labels, Metric } from './profile';
import type { Recording } from './recording';
import { serviceOf } from './service';
import { spansOf, type Timeline, type Track } from './timeline';
import { type Filter, NO_ZONE } from './wire';

/** The part of a timeline that a filter names. */
export class Selection {
  readonly from: number;
  readonly to: number;
  readonly tracks: Track[];
  /** By the id of a label set. */
  readonly wanted: boolean[];

  constructor(
    private readonly timeline: Timeline,
    private readonly filter: Filter,
  ) {
    const { from, to, last } = filter;
    const { range } = timeline;
    this.to = (range ? to : undefined) ?? Infinity;
    this.from = range ? (from ?? Math.min(this.to, range.to) - (last ?? Infinity)) : -Infinity;
    this.tracks = timeline.tracks.filter(({ recording }) => isSelected(recording, filter));
    this.wanted = timeline.tables.labels.values.map((labels) => this.wants(labels));
  }

  wants({ threadId, zone }: Pick<Labels, 'threadId' | 'zone'>): boolean {
    const { thread = threadId, zone: path = [] } = this.filter;
    const open = zone.length > 0 ? zone : [NO_ZONE];
    return thread === threadId && path.every((name, depth) => open[depth] === name);
  }

  /** A bucket that lies partly in the range counts whole. */
  overlaps({ start, end }: Span): boolean {
    return start < this.to && end > this.from;
  }

  bucketsOf(track: Track, metric: Metric): Bucket[] {
    if (metric !== 'live') return track[metric].filter((bucket) => this.overlaps(bucket));
    return this.holds(track) ? track.live.filter(({ start }) => start < this.to) : [];
  }

  /** Whether its live blocks count: a recording cannot know what was freed after its end. */
  holds(track: Track): boolean {
    const reaches = ({ live, recording }: Track): boolean => (live[0]?.start ?? recording.startTime) < this.to;
    if (track.closed && !spansOf(track).some((spans) => (spans.at(-1)?.end ?? -Infinity) > this.from)) return false;
    if (!this.timeline.live) return true;
    const { pid } = track.recording;
    return track === this.tracks.findLast((it) => it.recording.pid === pid && it.leaks !== null && reaches(it));
  }

  /** `scale` turns a row's value into milliseconds or bytes. Rows are not yet checked against `wanted`. */
  forEachBucket(metric: Metric, visit: (bucket: Bucket, scale: number) => void): void {
    for (const track of this.tracks) {
      const scale = (metric === 'cpu' && track.recording.interval) || 1;
      for (const bucket of this.bucketsOf(track, metric)) visit(bucket, scale);
    }
  }
}

export function isSelected(recording: Recording, { pid, service }: Filter): boolean {
  return (pid === undefined || recording.pid === pid) && (service === undefined || serviceOf(recording) === service);
}

/** Takes off the noise of summing fractions, which would triple a reply's length. */
export const rounded = (value: number): number => Math.round(value * 1e4) / 1e4;
