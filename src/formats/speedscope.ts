// speedscope's own format: one sampled profile for each thread, in the order of time.
import { showStacks, type View } from '../model/call-tree';
import { type Frame, functionName, isGuest } from '../model/frame';
import { Interner } from '../model/interner';
import type { Profile } from '../model/profile';
import { samplesByThread, type ThreadSamples } from '../model/thread-samples';
import { jsonList } from './json-list';

const SCHEMA = 'https://www.speedscope.app/file-format-schema.json';

export interface SpeedscopeFrame {
  name: string;
  file?: string;
  line?: number;
}

export function* writeSpeedscope(profile: Profile, view: View): Iterable<string> {
  const metric = view.metric ?? 'cpu';
  const interval = metric === 'cpu' ? profile.interval : 0;
  const unit = metric !== 'cpu' ? 'bytes' : interval > 0 ? 'milliseconds' : 'none';
  const weigh = (value: number): number => Number((value * (interval || 1)).toPrecision(15));
  const shown = showStacks(profile, view);
  const frames = new Interner<SpeedscopeFrame>((frame) => JSON.stringify(frame));
  const frameIds: number[] = [];
  const idOf = (id: number): number => (frameIds[id] ??= frames.intern(describe(shown.frames[id], view)));

  const name = profile.recordings[0]?.attributes.command;
  const top = { $schema: SCHEMA, exporter: 'profctl', name, activeProfileIndex: 0, profctl: { interval, metric } };
  yield `${JSON.stringify(top).slice(0, -1)},"profiles":[`;
  for (const [at, thread] of samplesByThread(profile, metric).entries()) {
    const about = { type: 'sampled', name: titleOf(thread), unit, startValue: 0, endValue: weigh(thread.total) };
    yield `${at > 0 ? ',' : ''}${JSON.stringify(about).slice(0, -1)},"samples":`;
    yield* jsonList(thread.samples, ({ stack, labels }) => shown.pathOf(stack, labels).map(idOf));
    yield ',"weights":';
    yield* jsonList(thread.samples, ({ value }) => weigh(value));
    yield '}';
  }
  yield '],"shared":{"frames":';
  yield* jsonList(frames.values, (frame) => frame);
  yield '}}\n';
}

function describe(frame: Frame, { lines }: View): SpeedscopeFrame {
  const name = functionName(frame);
  if (!isGuest(frame)) return { name };
  return { name, file: frame.file || undefined, line: (lines && frame.runningLine) || frame.line || undefined };
}

function titleOf({ pid, threadId, threadName }: ThreadSamples): string {
  const ids = [pid && `process ${pid}`, threadId && `thread ${threadId}`].filter(Boolean).join(', ');
  return threadName && ids ? `${threadName} (${ids})` : threadName || ids || 'all';
}
