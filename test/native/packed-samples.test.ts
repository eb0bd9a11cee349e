import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { Profile } from '../../src/model/profile';
import { SYNC } from '../../src/stream/chunk-reader';
import { StreamDecoder } from '../../src/stream/decoder';
import { ProfileSink } from '../../src/stream/sink';
import { tempDir } from '../support/cli';
import { SANITIZED, useCompiler } from '../support/compile';
import { drive } from '../support/driver';
import sources from './stream-driver-sources.json';

interface Event {
  kind: 'sample' | 'allocate';
  time: number;
  thread: number;
  frames: number[];
  weight: number;
}

const compile = useCompiler();
let driver: string;
beforeAll(async () => {
  driver = await compile('stream', [...SANITIZED, '-O1', ...sources]);
}, 300_000);

function write(steps: (Event | 'flush' | 'reset')[]) {
  const path = join(tempDir(), 'packed.bin');
  let stacks = 0;
  const commands = steps.flatMap((step) =>
    typeof step === 'string'
      ? step
      : [`stack ${step.frames.join(' ')}`, `${step.kind} ${step.time} ${step.thread} ${stacks++} ${step.weight}`],
  );
  drive(driver, [path], commands);
  return readFileSync(path);
}

/** A lost frame is NaN. */
function read(bytes: Buffer) {
  const profile = new Profile();
  const events: Event[] = [];
  const add = (kind: Event['kind'], time: number, labels: number, stack: number, weight: number) => {
    const frames = profile.stacks.pathOf(stack).map((frame) => Number(profile.frames.values[frame].name.slice(1)));
    events.push({ kind, time, thread: profile.labels.values[labels].threadId, frames, weight });
  };
  const sink = new ProfileSink(profile);
  sink.sample = (_, time, labels, stack, weight) => add('sample', time, labels, stack, weight);
  sink.allocation = (_, { born, labels, stack, weight }) => add('allocate', born, labels, stack, weight);
  const decoder = new StreamDecoder(sink, 'input');
  decoder.push(bytes);
  decoder.end();
  return { events, warnings: profile.warnings };
}

/** The writer's clock starts a little before the driver's. */
function fromFirst(events: Event[], kind: Event['kind']) {
  const chosen = events.filter((event) => event.kind === kind);
  return chosen.map((event) => ({ ...event, time: event.time - chosen[0].time }));
}

const sampleOf = (frames: number[], index: number): Event => ({
  kind: 'sample',
  time: 1000 * index,
  thread: 1,
  frames,
  weight: 1,
});

/** Stacks made of a few runs of calls, in any order, as a compiler's are. */
function variedSamples(count: number) {
  const runs = fc.sample(fc.array(fc.nat(3000), { minLength: 1, maxLength: 12 }), { numRuns: 300, seed: 1 });
  const stack = fc.array(fc.constantFrom(...runs), { minLength: 4, maxLength: 8 });
  return fc.sample(stack, { numRuns: count, seed: 2 }).map((parts, index) => sampleOf(parts.flat(), index));
}

test('any samples and allocations are read as they were written', () => {
  const event = fc.record({
    kind: fc.constantFrom('sample', 'sample', 'sample', 'allocate'),
    time: fc.oneof(fc.nat(100_000), fc.nat(20)).map((time) => 100 * time),
    thread: fc.nat(2),
    frames: fc.oneof(fc.array(fc.nat(1), { maxLength: 4 }), fc.array(fc.nat(3), { maxLength: 90, size: 'max' })),
    weight: fc.oneof(fc.constant(1), fc.integer({ min: 1, max: 2 ** 40 })),
  });
  const step = fc.oneof({ weight: 40, arbitrary: event }, fc.constantFrom('flush', 'reset'));
  fc.assert(
    fc.property(fc.array(step, { maxLength: 400, size: 'max' }), (steps) => {
      const { events, warnings } = read(write(steps));
      const written = steps.filter((each) => typeof each !== 'string');
      for (const kind of ['sample', 'allocate'] as const) {
        expect(fromFirst(events, kind)).toEqual(fromFirst(written, kind));
      }
      expect(warnings).toEqual([]);
    }),
    { numRuns: 40, seed: 1 },
  );
});

test('so are many new stacks, in under a byte a frame', () => {
  const samples = variedSamples(8000);
  const bytes = write(samples);
  const { events, warnings } = read(bytes);
  expect(warnings).toEqual([]);
  expect(JSON.stringify(fromFirst(events, 'sample'))).toBe(JSON.stringify(samples));
  expect(bytes.length).toBeLessThan(samples.flatMap(({ frames }) => frames).length);
});

test('when the stacks fill their table they start anew, but names are not written again', () => {
  const deep = (index: number) => [index % 100, Math.floor(index / 100), ...Array(998).fill(index % 7)];
  const events = Array.from({ length: 900 }, (_, index) => sampleOf(deep(index % 500), index));
  for (const event of events.filter((_, index) => index % 3 === 0)) event.kind = 'allocate';
  const bytes = write(events);
  const found = read(bytes);
  expect(found.warnings).toEqual([]);
  for (const kind of ['sample', 'allocate'] as const) {
    expect(JSON.stringify(fromFirst(found.events, kind))).toBe(JSON.stringify(fromFirst(events, kind)));
  }
  expect(bytes.toString('latin1').split('/app/m3.js')).toHaveLength(2);
});

test('a punctual sample of a recent stack takes one byte', () => {
  const sizeOf = (count: number) => write(Array.from({ length: count }, (_, at) => sampleOf([0, at % 10], at))).length;
  expect((sizeOf(3000) - sizeOf(1000)) / 2000).toBeCloseTo(1, 2);
});

test('the times of a clock that drifts stay within 50 µs', () => {
  const samples = Array.from({ length: 500 }, (_, at) => ({ ...sampleOf([0], at), time: 1007 * at }));
  const errors = fromFirst(read(write(samples)).events, 'sample').map(({ time }, at) => samples[at].time - time);
  expect([Math.min(...errors), Math.max(...errors)]).toEqual([0, 49]);
});

test('a lost chunk costs frames of later stacks, but gives none a wrong name', () => {
  const samples = variedSamples(1000);
  const bytes = write(samples.flatMap((sample, index) => (index % 100 === 99 ? [sample, 'flush' as const] : sample)));
  const secondChunk = bytes.indexOf(SYNC, bytes.indexOf(SYNC) + 1);
  bytes[secondChunk + 20] ^= 1;

  const { events, warnings } = read(bytes);
  expect(warnings.join()).toContain('shown as [lost]');
  expect(events).toHaveLength(900);
  for (const { time, frames } of fromFirst(events, 'sample')) {
    const tail = samples[time / 1000].frames.slice(-frames.length);
    expect(frames).toEqual(tail.map((frame, at) => (Number.isNaN(frames[at]) ? Number.NaN : frame)));
  }
});
