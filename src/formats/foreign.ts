// What the readers of other tools' files share.
import { ProfctlError } from '../model/errors';
import { type Frame, type FrameKind, LOST, markerFrame, NO_STACK } from '../model/frame';
import type { Labels, Profile } from '../model/profile';
import { blankRecording, type Recording } from '../model/recording';
import type { Input } from './reader';

export const UNKNOWN_LABELS: Labels = { pid: 0, threadId: 0, threadName: '', state: 'UNKNOWN', zone: [] };

const MARKERS = new Set([LOST, NO_STACK, '[truncated]', '(program)', '(idle)', '(garbage collector)']);

/** `interval` is in milliseconds, and 0 if the file does not say. */
export function beginRecording({ sink }: Input, known: Partial<Recording> = {}): Recording {
  const recording = { ...blankRecording(), ended: true, ...known };
  // Intervals are merged as whole nanoseconds.
  if (!(recording.interval >= 1e-6 && recording.interval * 1e6 <= Number.MAX_SAFE_INTEGER)) recording.interval = 0;
  sink.recording(recording);
  return recording;
}

/** A frame with a file or a line is taken for a guest's. Any other is native, or stands for no function. */
export function foreignFrame(name: string, place: Partial<Frame> = {}): Frame {
  const other: FrameKind = MARKERS.has(name) ? 'marker' : 'host';
  const kind = place.file || place.line ? 'interpreted' : other;
  return { ...markerFrame(kind === 'interpreted' && name === '(anonymous)' ? '' : name), kind, ...place };
}

export interface Amount {
  bytes: number;
  /** 0 if unknown. */
  blocks: number;
}

/** Adds what one stack allocated and, if the file says, how much of that is still held. */
export function addMemory(
  profile: Profile,
  recording: Recording,
  place: { stack: number; labels: number },
  allocated: Amount,
  live: Amount | undefined,
): void {
  profile.add('alloc', place.stack, place.labels, allocated.bytes, allocated.blocks);
  if (live) profile.add('live', place.stack, place.labels, live.bytes, live.blocks);
  const block = { ...place, born: 0, offHeap: false };
  const sized = (weight: number, blocks: number): { weight: number; size: number } => ({
    weight,
    size: blocks > 0 ? weight / blocks : 0,
  });
  const freed = allocated.bytes - (live?.bytes ?? 0);
  if (allocated.bytes > 0)
    profile.memory.allocate(recording, { ...block, ...sized(allocated.bytes, allocated.blocks) });
  if (freed > 0)
    profile.memory.free(recording, 0, { ...block, ...sized(freed, allocated.blocks - (live?.blocks ?? 0)) });
}

export function noSamples(source: string, kind: string): ProfctlError {
  return new ProfctlError('ERR_PROFCTL_EMPTY_INPUT', `${source} is a ${kind} with no samples; record for longer`);
}
