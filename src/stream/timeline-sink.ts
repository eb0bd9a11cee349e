import { addRow } from '../model/buckets';
import type { Frame } from '../model/frame';
import { logCollection } from '../model/heap-log';
import { LeakWatch, type Place } from '../model/leak-watch';
import type { Block, Collection, Tally } from '../model/memory-events';
import type { Labels } from '../model/profile';
import type { Recording } from '../model/recording';
import { moveTrackBack, newTrack, type Timeline, type Track } from '../model/timeline';
import type { TraceEvents } from '../model/trace-events';
import type { StreamSink } from './sink';

/** Milliseconds. */
const PROMPT_JOIN = 250;

export interface TimelineOptions {
  /** Of a new bucket, in milliseconds. */
  width: number;
  /** Fills `Track.order`. */
  order?: boolean;
  /** Gets every event too. It must use the timeline's tables. */
  also?: StreamSink;
}

interface Feed {
  track: Track;
  /** The weight that was written before the reader joined; undefined until the totals say. */
  before: number | undefined;
  /** Blocks that are older than the last gap, whose frees no longer count. */
  bornAfter: number;
}

/** Sorts one stream's samples and memory events into a timeline. */
export class TimelineSink implements StreamSink {
  private readonly feeds = new Map<Recording, Feed>();

  constructor(
    private readonly timeline: Timeline,
    private readonly options: TimelineOptions,
  ) {}

  recording(recording: Recording): void {
    this.options.also?.recording(recording);
    const { track } = this.feedOf(recording);
    if (recording.attributes.memory) track.leaks ??= watchOf(recording);
  }

  frame(frame: Frame): number {
    return this.timeline.tables.frames.intern(frame);
  }

  stack(parent: number, frame: number): number {
    return this.timeline.tables.stacks.push(parent, frame);
  }

  labels(labels: Labels): number {
    return this.timeline.tables.labels.intern(labels);
  }

  sample(recording: Recording, time: number, labels: number, stack: number, weight: number): void {
    this.options.also?.sample(recording, time, labels, stack, weight);
    const { track } = this.feedOf(recording);
    track.received += weight;
    track.order?.push(time, labels, stack, weight);
    addRow(track.cpu, this.epoch(recording, time), this.options.width, labels, stack, weight, 0);
  }

  allocation(recording: Recording, block: Block): void {
    this.options.also?.allocation(recording, block);
    const { track, bornAfter } = this.feedOf(recording);
    this.addBlock(track, 'alloc', block.born, block, 1);
    if (block.born <= bornAfter) return;
    this.addBlock(track, 'live', block.born, block, 1);
    track.leaks?.allocate(this.placeOf(recording, block), block);
  }

  free(recording: Recording, time: number, block: Block): void {
    this.options.also?.free(recording, time, block);
    const { track, bornAfter } = this.feedOf(recording);
    if (block.born <= bornAfter) return;
    this.addBlock(track, 'live', Math.max(time, block.born), block, -1);
    track.leaks?.free(this.placeOf(recording, block), block, time);
  }

  tally(recording: Recording, time: number, tally: Tally): void {
    this.options.also?.tally(recording, time, tally);
  }

  collection(recording: Recording, collection: Collection): void {
    this.options.also?.collection(recording, collection);
    const { heaps, leaks } = this.feedOf(recording).track;
    const { threadId, time } = collection;
    const heap = heaps.find((it) => it.threadId === threadId) ?? { threadId, spans: [], closed: false };
    if (!heaps.includes(heap)) heaps.push(heap);
    logCollection(heap, this.epoch(recording, time), this.options.width, collection);
    leaks?.collect(collection);
  }

  traceEvents(events: TraceEvents): void {
    this.options.also?.traceEvents?.(events);
  }

  warning(message: string): void {
    this.options.also?.warning(message);
    this.timeline.warn(message);
  }

  /** A block whose free was in the gap would pass for a leak, so all that was held before it is forgotten. */
  gap(recording: Recording, joining: boolean): void {
    const feed = this.feedOf(recording);
    Object.assign(feed.track, { partial: joining ? 'joined' : 'gap', live: [] });
    if (feed.track.leaks) feed.track.leaks = watchOf(recording);
    if (joining) feed.before = undefined;
    else feed.bornAfter = Math.round(recording.duration * 1e3);
  }

  clockStep(recording: Recording, step: number): void {
    if (step > 0) return;
    moveTrackBack(this.feedOf(recording).track, -step);
    const seconds = Math.round(-step / 1e3);
    const aside = this.timeline.live ? ', but keep their old times in a store' : '';
    this.timeline.warn(`the wall clock was set back by ${seconds} s; earlier samples have moved with it${aside}`);
  }

  totals(recording: Recording): void {
    const feed = this.feedOf(recording);
    const unseen = (recording.totals.weight ?? 0) - recording.weightAtTotals;
    // A subscriber joins even a new recording a moment late.
    if (feed.before === undefined && recording.duration < PROMPT_JOIN) feed.track.partial = null;
    feed.before ??= unseen;
    if (this.timeline.live)
      Object.assign(feed.track, { before: feed.before, missed: Math.max(0, unseen - feed.before) });
  }

  end(recording: Recording): void {
    this.feedOf(recording).track.closed = true;
    if (this.timeline.live) this.feeds.delete(recording);
  }

  /** The stream has ended, cleanly or not. */
  close(): void {
    for (const recording of [...this.feeds.keys()]) this.end(recording);
  }

  private feedOf(recording: Recording): Feed {
    let feed = this.feeds.get(recording);
    if (!feed) {
      feed = {
        track: { ...newTrack(recording), order: this.options.order ? [] : undefined },
        before: 0,
        bornAfter: -1,
      };
      this.feeds.set(recording, feed);
      this.timeline.tracks.push(feed.track);
    }
    return feed;
  }

  /** If damage took the start time, another recording's is nearer the truth than 1970. */
  private epoch({ startTime }: Recording, microseconds: number): number {
    return (startTime || this.timeline.tracks[0].recording.startTime) + microseconds / 1e3;
  }

  private addBlock(track: Track, metric: 'alloc' | 'live', time: number, block: Block, sign: number): void {
    const { labels, stack, weight, size } = block;
    const at = this.epoch(track.recording, time);
    addRow(track[metric], at, this.options.width, labels, stack, sign * weight, sign * (size > 0 ? weight / size : 1));
  }

  private placeOf(recording: Recording, block: Block): Place {
    const { memory, labels } = this.timeline.tables;
    const { threadId, zone } = labels.values[block.labels];
    return { site: memory.sites.label(memory.sites.ofStack(block.stack, recording)), threadId, zone };
  }
}

function watchOf({ attributes }: Recording): LeakWatch {
  return new LeakWatch(Number(attributes.memoryInterval) || 0);
}
