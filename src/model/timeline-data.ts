// A timeline as plain JSON, and its conversions to and from a profile.
import { addRow, mergeBuckets, ROW } from './buckets';
import type { Frame } from './frame';
import { LeakWatch, type LeakWatchData } from './leak-watch';
import { isExact } from './memory';
import { Mover } from './mover';
import { type Labels, METRICS, type Profile } from './profile';
import { blankRecording } from './recording';
import { Selection } from './selection';
import { newTrack, Timeline, type Track } from './timeline';
import type { Filter } from './wire';

export interface TimelineData extends Pick<Timeline, 'timed' | 'files' | 'warnings'> {
  frames: Frame[];
  labels: Labels[];
  /** For each stack after the empty one: how far back its parent is, and its frame. */
  stacks: number[];
  tracks: (Omit<Track, 'leaks'> & { leaks: LeakWatchData | null })[];
}

export function serialise(timeline: Timeline): TimelineData {
  const { tables, tracks, timed, files, warnings } = timeline;
  const stacks: number[] = [];
  for (let stack = 1; stack < tables.stacks.size; stack++) {
    stacks.push(stack - tables.stacks.parentOf(stack), tables.stacks.leafOf(stack));
  }
  const saved = tracks.map((track) => ({ ...track, order: undefined, leaks: track.leaks?.save() ?? null }));
  return { timed, files, warnings, frames: tables.frames.values, labels: tables.labels.values, stacks, tracks: saved };
}

export function restore({ timed, files, warnings, frames, labels, stacks, tracks }: TimelineData): Timeline {
  const timeline = Object.assign(new Timeline(), { timed, files, warnings });
  const { tables } = timeline;
  // Nothing will be interned again, and making the keys would take most of the time.
  for (const frame of frames) tables.frames.values.push(frame);
  for (const set of labels) tables.labels.values.push(set);
  for (let at = 0; at < stacks.length; at += 2) tables.stacks.push(tables.stacks.size - stacks[at], stacks[at + 1]);
  timeline.tracks = tracks.map((track) => ({ ...track, leaks: track.leaks && LeakWatch.restore(track.leaks) }));
  return timeline;
}

/** A timeline of what the profile holds now, with times if it was read with them. */
export function timelineOf(profile: Profile): Timeline {
  const { timeline } = profile;
  if (!timeline) return withoutTimes(profile);
  const { wanted } = profile;
  return Object.assign(copy(timeline, {}, wanted), { warnings: [...profile.warnings] });
}

/** The selected part as a profile with times. It shares nothing that the timeline may change later. */
export function profileOf(source: Timeline, filter: Filter): Profile {
  const timeline = copy(source, filter);
  const profile = timeline.tables;
  profile.timeline = timeline;
  profile.warnings.push(...timeline.warnings);
  for (const { recording } of timeline.tracks) profile.admitInterval(recording.interval);
  for (const track of timeline.tracks) {
    profile.recordings.push(track.recording);
    for (const metric of METRICS) {
      const scale = metric === 'cpu' ? profile.unitsPerInterval(track.recording) : 1;
      for (const { rows } of track[metric]) {
        for (let at = 0; at < rows.length; at += ROW) {
          profile.add(metric, rows[at + 1], rows[at], rows[at + 2] * scale, rows[at + 3]);
        }
      }
    }
    tallyMemory(profile, track);
  }
  return profile;
}

/** Frees are not kept by themselves: they are what was allocated, less what is held. */
function tallyMemory({ memory }: Profile, { recording, alloc, live }: Track): void {
  memory.lacksTallies ||= isExact(recording);
  if (alloc.length + live.length === 0) return;
  const sampled = { ...recording, attributes: { ...recording.attributes, memory: 'sampled' } };
  const negated = live.map((bucket) => ({ ...bucket, rows: bucket.rows.map((it, at) => (at % ROW < 2 ? it : -it)) }));
  const each = (rows: number[], visit: (block: Parameters<typeof memory.allocate>[1], sign: number) => void): void => {
    for (let at = 0; at < rows.length; at += ROW) {
      const [labels, stack, bytes, blocks] = rows.slice(at, at + ROW);
      visit(
        {
          born: 0,
          labels,
          stack,
          size: blocks ? Math.abs(bytes / blocks) : 0,
          weight: Math.abs(bytes),
          offHeap: false,
        },
        bytes,
      );
    }
  };
  for (const { rows } of alloc) each(rows, (block) => memory.allocate(sampled, block));
  // More may be held than was allocated in the range.
  each(mergeBuckets([...alloc, ...negated]).rows, (block, sign) =>
    sign > 0 ? memory.free(sampled, 0, block) : memory.allocate(sampled, block),
  );
}

function copy(source: Timeline, filter: Filter, keeps: (labels: Labels) => boolean = () => true): Timeline {
  const selection = new Selection(source, filter);
  const wanted = source.tables.labels.values.map((labels, id) => selection.wanted[id] && keeps(labels));
  const mover = new Mover(source.tables);
  const timeline = Object.assign(new Timeline(mover.to), {
    timed: source.timed,
    files: source.files,
    warnings: source.warnings,
  });
  timeline.tracks = selection.tracks.map((track) => {
    const [cpu, alloc, live] = METRICS.map((metric) =>
      selection.bucketsOf(track, metric).map((bucket) => mover.bucket(bucket, wanted)),
    );
    const heaps = track.heaps
      .filter(({ threadId }) => threadId === (filter.thread ?? threadId))
      .map((heap) => ({ ...heap, spans: heap.spans.filter((span) => selection.overlaps(span)) }));
    const labels = { pid: track.recording.pid, threadName: '', state: '' };
    const saved = selection.holds(track)
      ? track.leaks?.save((place) => selection.wants(place) && keeps({ ...labels, ...place }))
      : undefined;
    const leaks = saved ? LeakWatch.restore(saved) : null;
    return { ...track, recording: { ...track.recording }, cpu, alloc, live, heaps, leaks, order: undefined };
  });
  return timeline;
}

function withoutTimes(profile: Profile): Timeline {
  const timeline = Object.assign(new Timeline(profile), { timed: false, warnings: [...profile.warnings] });
  timeline.tracks = profile.recordings.map(newTrack);
  // Of files that share a process id, or have none, one with an interval must hold the rows, or time would be lost.
  const byInterval = timeline.tracks.toSorted((a, b) => a.recording.interval - b.recording.interval);
  const byPid = new Map(byInterval.map((track) => [track.recording.pid, track]));
  for (const metric of METRICS) {
    for (const { stack, labels, value, blocks } of profile.rows(metric)) {
      const { pid } = profile.labels.values[labels];
      const track = byPid.get(pid) ?? newTrack({ ...blankRecording(), pid, interval: profile.interval, ended: true });
      if (!byPid.has(pid)) timeline.tracks.push(track);
      byPid.set(pid, track);
      const amount = metric === 'cpu' ? value / profile.unitsPerInterval(track.recording) : value;
      if (metric === 'cpu') track.received += amount;
      addRow(track[metric], 0, 1, labels, stack, amount, blocks);
    }
  }
  return timeline;
}
