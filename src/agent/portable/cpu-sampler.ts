// The package's own `time.stop` gives a pprof message, without the times of samples; its binding gives V8's tree.
import { TimeProfiler } from '@datadog/pprof/out/src/time-profiler-bindings';
import type { TimeProfile, TimeProfileNode } from '@datadog/pprof/out/src/v8-types';
import type { Profile } from '../../model/profile';
import { EMPTY_STACK } from '../../model/stack-tree';
import { now, wallOffset } from './clock';
import type { Settings } from './request';
import { OWN_WORK, walkTree } from './stacks';

export const STATES = ['JS', 'NATIVE', 'GC', 'IDLE'];
const STATE_OF: Record<string, string> = { '(program)': 'NATIVE', '(garbage collector)': 'GC', '(idle)': 'IDLE' };

/** How many samples can wait for the event loop to turn. */
const CAPACITY = 200_000;
const LONGEST_PERIOD = 1000;
const HAS_CONTEXTS = process.platform !== 'win32';

/** `time` is by `now`, and `weight` in intervals. */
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
  /** Undefined while it does not sample. */
  profiler: InstanceType<typeof TimeProfiler> | undefined;
  private readonly period: number;
  /** The fraction of an interval that no sample has been given yet. */
  private carry = 0.5;
  private since = now();
  /** The reading of its clock up to which the time without a profiler has been counted. */
  private counted: number;

  constructor(private readonly settings: Settings) {
    this.period = Math.min(settings.interval, LONGEST_PERIOD);
    this.counted = this.readClock();
  }

  /** False if the program is using the profiler. */
  start(): boolean {
    const profiler = new TimeProfiler({
      intervalMicros: Math.round(this.period * 1e3),
      // It makes room for twice this time.
      durationMillis: (CAPACITY / 2) * this.period,
      withContexts: HAS_CONTEXTS,
      collectCpuTime: HAS_CONTEXTS,
      // The workaround would put the program to sleep for up to two intervals at every flush.
      workaroundV8Bug: false,
      ...{ lineNumbers: false, collectAsyncId: false, useCPED: false, isMainThread: true },
    });
    try {
      profiler.start();
    } catch (error) {
      if (/already active/.test((error as Error).message)) return false;
      throw error;
    }
    this.profiler = profiler;
    return true;
  }

  enterZone(id: number): void {
    if (HAS_CONTEXTS && this.profiler) this.profiler.context = id;
  }

  /** What was sampled since the last call, up to `until`. `dropped` is in intervals. */
  take(tables: Profile, goOn: boolean, until: number): { samples: Sample[]; dropped: number } {
    const { profiler } = this;
    const { clock, interval } = this.settings;
    if (!profiler) {
      const dropped = Math.floor((this.readClock() - this.counted) / interval);
      this.counted += dropped * interval;
      return { samples: [], dropped };
    }
    const [start, end] = [this.since, Math.min(now(), until)];
    this.since = now();
    if (!goOn) {
      this.profiler = undefined;
      this.counted = this.readClock();
    }
    // The binding dates every tick by the wall clock as it stands at this call.
    const offset = wallOffset();
    const profile: TimeProfile = profiler.stop(goOn);
    if (!goOn) profiler.dispose();
    else if (profiler.v8ProfilerStuckEventLoopDetected() > 0) {
      profiler.stop(false);
      profiler.start();
    }

    const all = this.ticksOf(tables, profile, end, offset);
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

  /** In milliseconds. Before Node 22.19, the CPU time is that of all threads. */
  private readClock(): number {
    if (this.settings.clock === 'wall') return now();
    const { user, system } =
      (process as { threadCpuUsage?(): NodeJS.CpuUsage }).threadCpuUsage?.() ?? process.cpuUsage();
    return (user + system) / 1e3;
  }

  private ticksOf(tables: Profile, { topDownRoot }: TimeProfile, end: number, offset: number): Tick[] {
    const { mode, interval } = this.settings;
    const ticks: Tick[] = [];
    walkTree<TimeProfileNode>(tables, topDownRoot, mode !== 'C', (node, found) => {
      const stack = mode === 'D' && found !== OWN_WORK ? EMPTY_STACK : found;
      const { name = '', scriptName, lineNumber, hitCount, contexts } = node;
      const state = Object.hasOwn(STATE_OF, name) ? STATE_OF[name] : scriptName || lineNumber ? 'JS' : 'NATIVE';
      if (!HAS_CONTEXTS) ticks.push({ time: end, stack, state, zone: 0, weight: (hitCount * this.period) / interval });
      for (const { timestamp, context, cpuTime } of contexts ?? []) {
        const cpu = cpuTime === undefined ? undefined : cpuTime / 1e6;
        ticks.push({
          time: Number(timestamp) / 1e3 - offset,
          stack,
          state,
          zone: Number(context ?? 0),
          weight: 0,
          cpu,
        });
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
