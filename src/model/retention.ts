// Keeps a timeline's size bounded, however long it is fed.
import { mergeBuckets, ROW, type Span } from './buckets';
import { Mover } from './mover';
import { METRICS, type Profile } from './profile';
import { coarsenTrack, moveTrackBack, spansOf, type Timeline, type Track } from './timeline';

export const LIVE_WIDTH = 100;
export const FILE_WIDTH = 10;
const FILE_BUCKETS = 2000;

/** Buckets older than `age` have this `width`. Widest first. */
const TIERS = [
  { age: 3_600_000, width: 60_000 },
  { age: 600_000, width: 10_000 },
  { age: 60_000, width: 1000 },
];
const MAX_AGE = 24 * 3_600_000;
/** How much sooner buckets may be coarsened for lack of room, before the oldest are dropped. */
const HASTES = [1, 4, 16];

/** What else takes room, as a number of rows. */
const COSTS = { span: 5, leakPlace: 80, frame: 15, labels: 15 };

export interface Limits {
  /** A row takes 32 bytes. */
  rows: number;
  /** Stacks, with frames and labels at their cost. */
  tables: number;
  closedTracks: number;
}

const LIMITS: Limits = { rows: 750_000, tables: 2_000_000, closedTracks: 200 };

/** For a file, which is shown whole. */
export function fitTracks({ tracks }: Timeline): void {
  for (const track of tracks) {
    const width = FILE_WIDTH * 2 ** Math.ceil(Math.log2(track.recording.duration / FILE_WIDTH / FILE_BUCKETS));
    if (width > FILE_WIDTH) coarsenTrack(track, () => width);
  }
}

export class Retention {
  private compactAt: number;
  private lastApplied = 0;
  private readonly startTimes = new WeakMap<Track, number>();

  /** `moveOthers` renumbers the ids that are held outside the timeline. */
  constructor(
    private readonly timeline: Timeline,
    private readonly moveOthers: (mover: Mover) => void,
    private readonly limits: Limits = LIMITS,
  ) {
    this.compactAt = limits.tables / 4;
  }

  apply(now: number): void {
    const { timeline, limits } = this;
    const excess = new Set(timeline.tracks.filter(({ closed }) => closed).slice(0, -limits.closedTracks));
    timeline.tracks = timeline.tracks.filter((track) => !excess.has(track));
    // A running recording tells of a step of the clock by itself.
    for (const track of now < this.lastApplied ? timeline.tracks : []) {
      if (track.closed) moveTrackBack(track, this.lastApplied - now);
    }
    this.lastApplied = now;
    this.dropBefore(now - MAX_AGE);
    // Just after a step of the clock, `now` may be from before it, and would make all of a track look old.
    const steady = timeline.tracks.filter((track) => track.recording.startTime >= (this.startTimes.get(track) ?? 0));
    for (const track of timeline.tracks) this.startTimes.set(track, track.recording.startTime);
    for (const haste of HASTES) {
      for (const track of steady) coarsenTrack(track, (start) => widthAt(start, now, haste));
      if (this.rows() <= limits.rows) break;
    }
    if (this.rows() > limits.rows) this.dropOldest(1 / 4);
    if (sizeOf(timeline.tables) > this.compactAt) this.compact();
    timeline.revision++;
  }

  private compact(): void {
    const { timeline, limits } = this;
    const mover = new Mover(timeline.tables);
    for (const track of timeline.tracks) {
      for (const metric of METRICS) track[metric] = track[metric].map((bucket) => mover.bucket(bucket));
    }
    const crowded = sizeOf(mover.to) > limits.tables / 2;
    this.moveOthers(mover);
    timeline.tables = mover.to;
    this.compactAt = crowded ? 0 : Math.max(limits.tables / 4, 1.5 * sizeOf(mover.to));
    if (crowded) this.dropOldest(1 / 2);
  }

  private rows(): number {
    let rows = 0;
    for (const track of this.timeline.tracks) {
      for (const metric of METRICS) for (const bucket of track[metric]) rows += COSTS.span + bucket.rows.length / ROW;
      for (const { spans } of track.heaps) rows += COSTS.span * spans.length;
      rows += COSTS.leakPlace * (track.leaks?.size ?? 0);
    }
    return rows;
  }

  private dropOldest(share: number): void {
    const { range } = this.timeline;
    if (range) this.dropBefore(range.from + share * (range.to - range.from));
  }

  private dropBefore(time: number): void {
    const recent = <Kind extends Span>(spans: Kind[]): Kind[] =>
      spans.length > 0 && spans[0].start < time ? spans.filter(({ start }) => start >= time) : spans;
    for (const track of this.timeline.tracks) {
      track.cpu = recent(track.cpu);
      track.alloc = recent(track.alloc);
      for (const heap of track.heaps) heap.spans = recent(heap.spans);
      track.heaps = track.heaps.filter(({ spans }) => spans.length > 0);
      // What is still held must outlast the history of how it came to be.
      const kept = recent(track.live);
      const old = track.live.length - kept.length;
      if (old > 1) track.live = [mergeBuckets(track.live.slice(0, old)), ...kept];
    }
    const isSpent = (track: Track): boolean =>
      track.closed && track.recording.startTime < time && spansOf(track).every((spans) => spans.length === 0);
    this.timeline.tracks = this.timeline.tracks.filter((track) => !isSpent(track));
  }
}

/** A wider bucket is made only once all of it is old enough. */
function widthAt(start: number, now: number, haste: number): number {
  for (const { age, width } of TIERS) if (now - (Math.floor(start / width) + 1) * width > age / haste) return width;
  return LIVE_WIDTH;
}

export function sizeOf({ stacks, frames, labels }: Profile): number {
  return stacks.size + COSTS.frame * frames.values.length + COSTS.labels * labels.values.length;
}
