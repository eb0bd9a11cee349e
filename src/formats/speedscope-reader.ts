// speedscope's own format, as profctl, py-spy and speedscope itself write it.
import { EMPTY_STACK } from '../model/stack-tree';
import { addMemory, beginRecording, foreignFrame, noSamples, UNKNOWN_LABELS } from './foreign';
import { MILLISECONDS_IN } from './pprof-columns';
import type { Input, InputFormat } from './reader';
import type { SpeedscopeFrame } from './speedscope';
import { isJsonWith, listIn, numberIn, readJson } from './whole-file';

interface Thread {
  name?: string;
  unit: string;
  samples?: number[][];
  weights?: number[];
  events?: { type: 'O' | 'C'; at: number; frame: number }[];
}

interface SpeedscopeFile {
  shared?: { frames?: SpeedscopeFrame[] };
  profiles?: Thread[];
  /** What profctl's writer adds. */
  profctl?: { interval: number; metric: string };
}

const KIND = 'speedscope file';

export const SPEEDSCOPE: InputFormat = {
  title: 'speedscope',
  timed: false,
  recognise: (head) =>
    isJsonWith(head, /"\$schema"\s*:\s*"[^"]*speedscope|"shared"\s*:\s*\{\s*"frames"|"type"\s*:\s*"(sampled|evented)"/),
  open: (input) => readJson(input, KIND, readSpeedscope),
};

function readSpeedscope({ shared, profiles, profctl }: SpeedscopeFile, input: Input): void {
  const { profile, source } = input;
  const frames = listIn(shared?.frames, 'frames').map(({ name, file, line }) =>
    profile.frames.intern(foreignFrame(String(name), { file: String(file ?? ''), line: Number(line) || 0 })),
  );
  const push = (stack: number, frame: number): number =>
    profile.stacks.push(stack, numberIn(frames[frame], `frame ${frame}`));
  let total = 0;
  for (const thread of listIn(profiles, 'profiles')) {
    const milliseconds = MILLISECONDS_IN.get(thread.unit);
    const interval = milliseconds ? numberIn(profctl?.interval || 1, 'the interval', 0) : 0;
    const recording = beginRecording(input, { interval });
    const labels = profile.labels.intern({ ...UNKNOWN_LABELS, threadName: String(thread.name ?? '') });
    const add = (stack: number, weight: number): void => {
      total += numberIn(weight, 'a weight', 0);
      const amount = { bytes: weight, blocks: 0 };
      const held = profctl?.metric === 'live' ? amount : undefined;
      const count = milliseconds ? Number(((weight * milliseconds) / interval).toPrecision(13)) : weight;
      if (thread.unit === 'bytes') addMemory(profile, recording, { stack, labels }, amount, held);
      else profile.add('cpu', stack, labels, count * profile.unitsPerInterval(recording));
    };

    for (const [at, path] of listIn(thread.samples ?? [], 'samples').entries()) {
      add(listIn(path, 'frames in a sample').reduce(push, EMPTY_STACK), listIn(thread.weights, 'weights')[at]);
    }
    let [open, since] = [EMPTY_STACK, 0];
    for (const { type, at, frame } of listIn(thread.events ?? [], 'events')) {
      if (open !== EMPTY_STACK) add(open, at - since);
      open = type === 'O' ? push(open, frame) : Math.max(EMPTY_STACK, profile.stacks.parentOf(open));
      since = at;
    }
  }
  if (total === 0) throw noSamples(source, KIND);
}
