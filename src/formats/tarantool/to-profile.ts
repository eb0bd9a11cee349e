// Events on their way into the model, from which every report and format is made.
import { type Frame, markerFrame } from '../../model/frame';
import { NO_ORIGIN, type Tally } from '../../model/memory-events';
import { blankRecording, type Recording } from '../../model/recording';
import { EMPTY_STACK } from '../../model/stack-tree';
import { holdingsOf } from '../../model/tally-table';
import type { Input } from '../reader';
import type { Events } from './decoder';
import { Frames } from './frames';
import { NO_OWNER } from './live-blocks';
import { type Location, MemprofEvents } from './memprof-events';
import { mergeStacks } from './merge-stacks';
import type { Symbols } from './symbols';
import { type Sample, STATES, SysprofEvents } from './sysprof-events';

const NO_THREAD = { pid: 0, threadId: 0, threadName: 'main', zone: [] };

export function sysprofToProfile({ profile, sink }: Input, version: number, symbols: Symbols): Events {
  const frames = new Frames(symbols);
  const events = new SysprofEvents(version, symbols, (sample) => {
    const stack = stackOf(sample, frames).reduce((parent, frame) => sink.stack(parent, sink.frame(frame)), EMPTY_STACK);
    return stack * STATES.length + STATES.indexOf(sample.state);
  });
  return {
    read: (cursor) => events.read(cursor),
    finish(ended) {
      sink.recording({ ...blankRecording(), states: STATES, attributes: { runtime: 'luajit' }, ended });
      for (const [key, count] of events.counts) {
        const labels = sink.labels({ ...NO_THREAD, state: STATES[key % STATES.length] });
        profile.add('cpu', Math.floor(key / STATES.length), labels, count);
      }
    },
  };
}

function stackOf({ state, guest, host, trace }: Sample, frames: Frames): Frame[] {
  if (trace) return [frames.trace(trace.number, trace.prototype, trace.line)];
  // In leaf mode, the state is all that is known of a sample outside any function.
  if (guest.length + host.length === 0) return [markerFrame(`[${state}]`)];
  return mergeStacks(
    host.map((address) => frames.host(address)),
    guest.map(({ kind, address, line }) => {
      if (kind === 'lua') return frames.lua(address, 0, line);
      return kind === 'c' ? frames.cFunction(address) : frames.fast(address);
    }),
  );
}

export function memprofToProfile(input: Input, symbols: Symbols): Events {
  const { sink, source } = input;
  const frames = new Frames(symbols);
  const events = new MemprofEvents(symbols, (location) => sink.frame(frameAt(location, frames)), false);
  return {
    read: (cursor) => events.read(cursor),
    finish(ended) {
      const recording = { ...blankRecording(), attributes: { runtime: 'luajit', memory: 'exact' }, ended };
      sink.recording(recording);
      const tallies = events.sums.map(({ kind, site, origin, count, gained, released }): Tally => {
        return { kind, site, origin: origin === NO_OWNER ? NO_ORIGIN : origin, count, gained, lost: released };
      });
      addTallies(input, recording, tallies);
      if (events.failures > 0) sink.warning(`${source}: ${events.failures} allocations failed, and are not counted`);
    },
  };
}

function frameAt({ source, address, line, trace }: Location, frames: Frames): Frame {
  if (source === 'lua') return frames.lua(address, line);
  if (source === 'trace') return frames.traceSite(trace, address);
  return source === 'c' ? frames.cFunction(address) : markerFrame('[internal]');
}

/** An event has one location, so that is its whole stack. */
function addTallies({ profile, sink }: Input, recording: Recording, tallies: readonly Tally[]): void {
  for (const tally of tallies) sink.tally(recording, 0, tally);
  const labels = sink.labels({ ...NO_THREAD, state: '' });
  for (const { site, allocated, live, allocs, frees } of holdingsOf(tallies)) {
    const stack = sink.stack(EMPTY_STACK, site);
    profile.add('alloc', stack, labels, allocated, allocs);
    profile.add('live', stack, labels, live, allocs - frees);
  }
}
