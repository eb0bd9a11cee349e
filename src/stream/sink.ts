import type { Frame } from '../model/frame';
import { countOf } from '../model/memory';
import type { Block, Collection, Tally } from '../model/memory-events';
import type { Labels, Profile } from '../model/profile';
import type { Recording } from '../model/recording';
import type { TraceEvents } from '../model/trace-events';

/**
 * Receives what a decoder reads. The sink chooses its own ids for frames, stacks and labels, and gets them back in
 * later calls, so that a sample costs no allocation. Stack 0 is the empty stack. The same thing may be defined again.
 */
export interface StreamSink {
  /** Called before the recording's first sample, and again if its description changes. The decoder keeps it current. */
  recording(recording: Recording): void;
  frame(frame: Frame): number;
  stack(parent: number, frame: number): number;
  labels(labels: Labels): number;
  /** `time` is in microseconds since the recording's start, and `weight` in its intervals. */
  sample(recording: Recording, time: number, labels: number, stack: number, weight: number): void;
  allocation(recording: Recording, block: Block): void;
  /** `block` is the very object that `allocation` was given. */
  free(recording: Recording, time: number, block: Block): void;
  /** The tally's site and origin are frames. */
  tally(recording: Recording, time: number, tally: Tally): void;
  collection(recording: Recording, collection: Collection): void;
  /** All that the process held, as the rows of a bucket. */
  held?(recording: Recording, time: number, rows: number[]): void;
  traceEvents?(events: TraceEvents): void;
  warning(message: string): void;
  /** Chunks are missing here: those before the reader joined, or some that were lost. */
  gap?(recording: Recording, joining: boolean): void;
  /** The wall clock has moved by `step` milliseconds, and the recording's `startTime` is about to follow it. */
  clockStep?(recording: Recording, step: number): void;
  /** The recording's totals have been updated. */
  totals?(recording: Recording): void;
  end?(recording: Recording): void;
}

/** Sums samples and memory events into a profile. */
export class ProfileSink implements StreamSink {
  private readonly known = new WeakSet<Recording>();

  constructor(private readonly profile: Profile) {}

  recording(recording: Recording): void {
    if (!this.known.has(recording)) this.profile.recordings.push(recording);
    this.known.add(recording);
    this.profile.admitInterval(recording.interval);
  }

  frame(frame: Frame): number {
    return this.profile.frames.intern(frame);
  }

  stack(parent: number, frame: number): number {
    return this.profile.stacks.push(parent, frame);
  }

  labels(labels: Labels): number {
    return this.profile.labels.intern(labels);
  }

  sample(recording: Recording, _time: number, labels: number, stack: number, weight: number): void {
    this.profile.add('cpu', stack, labels, weight * this.profile.unitsPerInterval(recording));
  }

  allocation(recording: Recording, block: Block): void {
    this.profile.add('alloc', block.stack, block.labels, block.weight, countOf(block));
    this.profile.add('live', block.stack, block.labels, block.weight, countOf(block));
    this.profile.memory.allocate(recording, block);
  }

  free(recording: Recording, time: number, block: Block): void {
    this.profile.add('live', block.stack, block.labels, -block.weight, -countOf(block));
    this.profile.memory.free(recording, time, block);
  }

  tally(recording: Recording, _time: number, tally: Tally): void {
    this.profile.memory.tally(recording, tally);
  }

  collection(recording: Recording, collection: Collection): void {
    this.profile.memory.collect(recording, collection);
  }

  traceEvents(events: TraceEvents): void {
    this.profile.traces.add(events);
  }

  warning(message: string): void {
    this.profile.warn(message);
  }
}
