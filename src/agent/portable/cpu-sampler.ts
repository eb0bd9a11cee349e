// The package's own `time.stop` gives a pprof message, without the times of samples; its binding gives V8's tree.
import { TimeProfiler } from '@datadog/pprof/out/src/time-profiler-bindings';
import type { TimeProfile, TimeProfileNode } from '@datadog/pprof/out/src/v8-types';
import type { Profile } from '../../model/profile';
import { EMPTY_STACK } from '../../model/stack-tree';
import type { Settings } from './request';
import { OWN_WORK, walkTree } from './stacks';

export const STATES = ['JS', 'NATIVE', 'GC', 'IDLE'];
const STATE_OF: Record<string, string> = { '(program)': 'NATIVE', '(garbage collector)': 'GC', '(idle)': 'IDLE' };

/** How many samples can wait for the event loop to turn. */
const CAPACITY = 200_000;
const LONGEST_PERIOD = 1000;
const HAS_CONTEXTS = process.platform !== 'win32';

/** `time` is in milliseconds since the Unix epoch, and `weight` in intervals. */
export interface Sample {
  time: number;
  stack: number;
  state: string;
  zone: number;
  weight: number;
}

interface Tick extends Sample {
  /** The thread's CPU time in milliseconds since the last tick that had one. */
  cpu?: number;
}

/** V8 ticks by the wall clock. For CPU time, each tick is weighted by what the thread really used. */
export class CpuSampler {
  private readonly profiler: InstanceType<typeof TimeProfiler>;
  private readonly period: number;
  /** The fraction of an interval that no sample has been given yet. */
  private carry = 0.5;
  private since = Date.now();

  constructor(
    private readonly tables: Profile,
    private readonly settings: Settings,
  ) {
    this.period = Math.min(settings.interval, LONGEST_PERIOD);
    this.profiler = new TimeProfiler({
      intervalMicros: Math.round(this.period * 1e3),
      // It makes room for twice this time.
      durationMillis: (CAPACITY / 2) * this.period,
      withContexts: HAS_CONTEXTS,
      collectCpuTime: HAS_CONTEXTS,
      // The workaround would put the program to sleep for up to two intervals at every flush.
      workaroundV8Bug: false,
      ...{ lineNumbers: false, collectAsyncId: false, useCPED: false, isMainThread: true },
    });
    this.profiler.start();
  }

  enterZone(id: number): void {
    if (HAS_CONTEXTS) this.profiler.context = id;
  }

  /** What was sampled since the last call. `dropped` is in intervals. */
  take(goOn: boolean): { samples: Sample[]; dropped: number } {
    const { until, clock, interval } = this.settings;
    const [start, end] = [this.since, Math.min(Date.now(), until)];
    this.since = Date.now();
    const profile: TimeProfile = this.profiler.stop(goOn);
    if (!goOn) this.profiler.dispose();
    else if (this.profiler.v8ProfilerStuckEventLoopDetected() > 0) {
      this.profiler.stop(false);
      this.profiler.start();
    }

    const all = this.ticksOf(profile, end);
    const ticks = all.filter(({ time }) => time <= until);
    if (clock !== 'wall') shareCpuTime(ticks, interval);
    else if (HAS_CONTEXTS) shareWallTime(ticks, start, interval);
    for (const tick of ticks) {
      this.carry += tick.weight;
      tick.weight = Math.floor(this.carry);
      this.carry -= tick.weight;
    }
    // A few ticks of a full buffer find no sample.
    const unseen = all.length > 0.9 * CAPACITY ? Math.max(0, end - all[all.length - 1].time) : 0;
    const samples = ticks.filter(({ weight, stack }) => weight > 0 && stack !== OWN_WORK);
    return { samples, dropped: Math.round(unseen / interval) };
  }

  private ticksOf({ topDownRoot }: TimeProfile, end: number): Tick[] {
    const { mode, interval } = this.settings;
    const ticks: Tick[] = [];
    walkTree<TimeProfileNode>(this.tables, topDownRoot, mode !== 'C', (node, found) => {
      const stack = mode === 'D' && found !== OWN_WORK ? EMPTY_STACK : found;
      const { name = '', scriptName, lineNumber, hitCount, contexts } = node;
      const state = Object.hasOwn(STATE_OF, name) ? STATE_OF[name] : scriptName || lineNumber ? 'JS' : 'NATIVE';
      if (!HAS_CONTEXTS) ticks.push({ time: end, stack, state, zone: 0, weight: (hitCount * this.period) / interval });
      for (const { timestamp, context, cpuTime } of contexts ?? []) {
        const cpu = cpuTime === undefined ? undefined : cpuTime / 1e6;
        ticks.push({ time: Number(timestamp) / 1e3, stack, state, zone: Number(context ?? 0), weight: 0, cpu });
      }
    });
    return ticks.sort((a, b) => a.time - b.time);
  }
}

/** Ticks outside JavaScript have no reading, and share the next one. An idle tick's reading is for the work before it. */
function shareCpuTime(ticks: readonly Tick[], interval: number): void {
  let waiting: Tick[] = [];
  let lastBusy = ticks.find(({ state }) => state !== 'IDLE');
  for (const tick of ticks) {
    if (tick.state !== 'IDLE') {
      waiting.push(tick);
      lastBusy = tick;
    }
    if (tick.cpu === undefined) continue;
    const users = waiting.length > 0 ? waiting : [lastBusy ?? tick];
    for (const user of users) user.weight += Math.max(0, tick.cpu) / interval / users.length;
    waiting = [];
  }
}

/** V8's sampling thread runs late on a busy machine, so counting ticks would lose time. */
function shareWallTime(ticks: readonly Tick[], start: number, interval: number): void {
  for (const [at, tick] of ticks.entries()) {
    tick.weight = Math.max(0, tick.time - (at > 0 ? ticks[at - 1].time : start)) / interval;
  }
}
