import { clearTimeout, setTimeout } from 'node:timers';
import { getHeapStatistics } from 'node:v8';
import type { Collection } from '../../model/memory-events';
import { Mover } from '../../model/mover';
import { Profile } from '../../model/profile';
import { quietly } from '../quietly';
import { cpuRival, hasDebuggerPort, TIME_PROFILER, watchCpuRivals, watchHeapRivals } from '../rivals';
import { now, wallNow, wallOffset } from './clock';
import { CpuSampler, STATES } from './cpu-sampler';
import { collectGarbage, HeapSampler, isHeapSampled } from './heap-sampler';
import type { Description } from './live-encoder';
import type { OutputFile } from './output-file';
import { Readers } from './readers';
import { formatSettings, type Settings } from './request';
import type { Subscriber } from './subscriber';

const FLUSH_MILLISECONDS = 1000;
const LONGEST_UNWATCHED = 3000;
const SMALLEST_CLOCK_STEP = 500;
/** The tables start anew past this, since a program may keep making new functions. */
const MAX_STACKS = 250_000;
/** V8 takes no more. */
const MAX_MEMORY_INTERVAL = 2 ** 30;

const MISSING =
  'the portable engine sees no host frames, JIT tiers, running lines or other threads, and neither writes nor answers while the event loop is stuck';
const MISSING_MEMORY = '; its memory figures lack zones, Buffers and most short-lived garbage';
const DEBUGGER =
  "the inspector's port was open: V8 has one heap sampler, so a debugger that sampled allocations meanwhile got this recording's, and lost them at its end";

/** What a recording needs to know of its process. */
export interface Host {
  readonly attributes: Record<string, string>;
  subscribers(): Subscriber[];
  zoneNames(id: number): readonly string[];
  zoneOverflows(): number;
  /** It samples no more. */
  stopped(recorder: Recorder): void;
  /** Its file is complete, or has failed. */
  ended(recorder: Recorder): void;
}

/** One recording, from its start to its end. It runs on the program's event loop, and never keeps that alive. */
export class Recorder {
  /** Between the first two, it waits for its file. */
  state: 'sampling' | 'writing' | 'ended' = 'sampling';
  /** Why it ended early. */
  failure: Error | undefined;
  cpu: CpuSampler | undefined;
  private heap: HeapSampler | undefined;
  private readonly unwatch: { cpu?: () => void; heap?: () => void } = {};
  private tables = new Profile();
  private maxStacks = MAX_STACKS;
  private readonly description: Description;
  private readers: Readers | undefined;
  private readonly counters = Object.fromEntries(STATES.map((state) => [state, 0]));
  private readonly totals = { taken: 0, dropped: 0, weight: 0, zoneOverflow: 0 };
  private readonly earlierZoneOverflows: number;
  private allocated = 0;
  /** `until`, by `now`. */
  private deadline: number;
  private lastWatched = now();
  private timer: NodeJS.Timeout | undefined;

  /** It closes the file, even if it throws. */
  constructor(
    readonly settings: Settings,
    private readonly host: Host,
    private readonly file: OutputFile | undefined,
  ) {
    const { cpu, mode, clock, interval, memoryInterval } = settings;
    const bytes = memoryInterval && Math.min(memoryInterval, MAX_MEMORY_INTERVAL);
    const memory = bytes && { memory: 'sampled', memoryInterval: String(bytes) };
    this.description = {
      began: now(),
      startTime: wallNow(),
      interval: cpu ? interval : 0,
      attributes: { ...host.attributes, ...(cpu && { mode, clock }), ...memory },
      notes: [MISSING + (memory ? MISSING_MEMORY : '')],
    };
    this.deadline = settings.until - wallOffset();
    this.earlierZoneOverflows = host.zoneOverflows();
    this.guarded(() => {
      this.readers = new Readers(this.tables, this.description, file, host.subscribers());
      if (cpu) this.startCpu();
      if (bytes) this.startHeap(bytes);
      // Even a process that is killed at once leaves a file that says what it was.
      this.publish();
      this.schedule();
    });
    if (this.failure) throw this.failure;
  }

  admit(subscriber: Subscriber): void {
    this.guarded(() => {
      this.drainCpu(true);
      this.readers?.admit(subscriber);
      this.publish();
    });
  }

  /** Brings the counts up to date. */
  catchUp(): void {
    this.guarded(() => this.drainCpu(true));
  }

  /** Ends the sampling. The file may take longer. */
  stop(): void {
    this.guarded(() => {
      this.drainCpu(false);
      const collects = this.heap && !this.settings.background;
      // The collection may take the scripts that name the blocks.
      if (collects) this.drainHeap('none', 0);
      const began = now();
      if (collects) collectGarbage();
      this.drainHeap(collects ? 'final' : 'none', now() - began);
      this.end();
    });
  }

  /** After `stop`, blocks until the file is complete or `deadline` has come. */
  complete(deadline: number): void {
    if (this.state === 'writing') this.file?.drainNow(deadline);
  }

  describe(): Record<string, string> {
    const { settings, counters, totals, allocated, failure } = this;
    return {
      ...formatSettings(settings),
      counters: STATES.map((state) => `${state}:${counters[state]}`).join(','),
      dropped: String(totals.dropped),
      ...(settings.memoryInterval && { allocated: String(allocated), memoryDropped: '0' }),
      ...(failure && { failure: failure.message }),
    };
  }

  private startCpu(): void {
    const cpu = new CpuSampler(this.settings);
    const giveWay = (rival: string): void =>
      this.guarded(() => {
        this.unwatchRivals('cpu');
        this.drainCpu(false);
        this.note(`${this.gaveWay('CPU time', rival)}; the rest is counted as dropped`);
      });
    this.cpu = cpu;
    const rival = cpuRival() ?? (cpu.start() ? undefined : TIME_PROFILER);
    if (rival) giveWay(rival);
    else this.unwatch.cpu = watchCpuRivals(cpu.profiler, giveWay);
  }

  private startHeap(interval: number): void {
    if (isHeapSampled()) {
      this.note(this.gaveWay('memory', "V8's heap sampler"));
      return;
    }
    const collected = (pause: number): void => this.guarded(() => this.drainHeap('major', pause));
    this.heap = new HeapSampler(this.tables, interval, collected);
    this.unwatch.heap = watchHeapRivals((rival) =>
      this.guarded(() => {
        this.drainHeap('none', 0);
        this.releaseHeap();
        this.note(`${this.gaveWay('memory', rival)}; live memory is as it was then`);
      }),
    );
  }

  private gaveWay(what: string, rival: string): string {
    const remedy = 'since the program has a use of its own for';
    return `process ${process.pid}: the portable engine sampled no ${what} after ${this.age()}, ${remedy} ${rival}`;
  }

  private age(): string {
    return `${((now() - this.description.began) / 1e3).toFixed(1)} s`;
  }

  private note(text: string): void {
    if (this.description.notes.includes(text)) return;
    this.description.notes.push(text);
    for (const encoder of this.readers?.encoders() ?? []) encoder.note(text);
  }

  private schedule(): void {
    const delay = Math.max(1, Math.min(FLUSH_MILLISECONDS, Math.ceil(this.deadline - now())));
    this.timer = setTimeout(() => this.guarded(() => this.flush()), delay).unref();
  }

  private flush(): void {
    this.followWallClock();
    if (!this.settings.background || this.host.subscribers().length > 0) this.lastWatched = now();
    if (now() >= this.deadline || now() - this.lastWatched > LONGEST_UNWATCHED) {
      this.stop();
      return;
    }
    this.drainCpu(true);
    this.drainHeap('none', 0);
    this.file?.makeRoom();
    this.publish();
    this.schedule();
  }

  /** After a step, readers get the start by the new clock, and so file what follows under the new time. */
  private followWallClock(): void {
    const { description } = this;
    const offset = wallOffset();
    if (Math.abs(description.began + offset - description.startTime) < SMALLEST_CLOCK_STEP) return;
    description.startTime = description.began + offset;
    if (this.deadline > now()) this.deadline = Math.max(now(), this.settings.until - offset);
    for (const encoder of this.readers?.encoders() ?? []) encoder.process();
  }

  private drainCpu(goOn: boolean): void {
    this.followWallClock();
    const { cpu, totals } = this;
    if (!cpu) return;
    const { samples, dropped } = cpu.take(this.tables, goOn, this.deadline);
    const encoders = this.readers?.encoders() ?? [];
    const hasRoom = !this.file?.isBehind;
    for (const { time, stack, state, zone, weight } of samples) {
      totals[hasRoom ? 'weight' : 'dropped'] += weight;
      if (!hasRoom) continue;
      this.counters[state] += weight;
      const labels = this.labels(state, zone);
      for (const encoder of encoders) encoder.sample(time, labels, stack, weight);
    }
    totals.taken += samples.length;
    totals.dropped += dropped;
    totals.zoneOverflow = this.host.zoneOverflows() - this.earlierZoneOverflows;
    this.renewFullTables();
  }

  private drainHeap(kind: Collection['kind'], pause: number): void {
    // A later list has whatever is still alive.
    if (!this.heap || (this.file?.isBehind && kind !== 'final')) return;
    if (hasDebuggerPort()) this.note(DEBUGGER);
    const changes = this.heap.take();
    if (!changes) {
      this.releaseHeap();
      const cause = "since an inspector or an addon stopped V8's heap sampler; live memory is as it was before";
      this.note(`process ${process.pid}: the portable engine sampled no memory after ${this.age()}, ${cause}`);
      return;
    }
    const time = now();
    const labels = this.labels('JS', 0);
    const { used_heap_size: heapUsed, total_heap_size: heapSize, external_memory: external } = getHeapStatistics();
    for (const { weight } of changes.born) this.allocated += weight;
    for (const encoder of this.readers?.encoders() ?? []) {
      for (const block of changes.born) encoder.allocation(time - pause, labels, block);
      for (const id of changes.freed) encoder.free(time, id);
      encoder.collection({ time, threadId: process.pid, kind, pause: pause * 1e3, heapUsed, heapSize, external });
    }
    this.renewFullTables();
  }

  private renewFullTables(): void {
    if (this.tables.stacks.size <= this.maxStacks) return;
    const mover = new Mover(this.tables);
    this.heap?.move(mover);
    this.tables = mover.to;
    // The stacks of live blocks stay.
    this.maxStacks = this.tables.stacks.size + MAX_STACKS;
    this.readers?.reset(this.tables);
  }

  private labels(state: string, zone: number): number {
    const { pid } = process;
    return this.tables.labels.intern({
      pid,
      threadId: pid,
      threadName: 'main',
      state,
      zone: this.host.zoneNames(zone),
    });
  }

  private publish(ends = false): void {
    this.readers?.publish(Math.min(now(), this.deadline), this.totals, ends);
    if (this.file?.failure) throw this.file.failure;
  }

  /** A failure ends the recording, and never reaches the program. */
  private guarded(work: () => void): void {
    try {
      if (this.state === 'sampling') work();
    } catch (error) {
      this.failure ??= error as Error;
      this.end();
    }
  }

  private unwatchRivals(kind: 'cpu' | 'heap'): void {
    this.unwatch[kind]?.();
    this.unwatch[kind] = undefined;
  }

  private releaseHeap(): void {
    const { heap } = this;
    this.heap = undefined;
    this.unwatchRivals('heap');
    heap?.stop();
  }

  private end(): void {
    if (this.state !== 'sampling') return;
    this.state = 'writing';
    clearTimeout(this.timer);
    quietly(() => this.unwatchRivals('cpu'));
    quietly(() => this.cpu?.take(this.tables, false, this.deadline));
    quietly(() => this.releaseHeap());
    quietly(() => this.publish(true));
    this.cpu = this.readers = undefined;
    this.tables = new Profile();
    this.host.stopped(this);
    const { file } = this;
    const ended = (): void => {
      file?.close();
      this.failure ??= file?.failure;
      this.state = 'ended';
      this.host.ended(this);
    };
    if (file) file.drain(ended);
    else ended();
  }
}
