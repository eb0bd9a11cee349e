import type { Socket } from 'node:net';
import { clearTimeout, setTimeout } from 'node:timers';
import { getHeapStatistics } from 'node:v8';
import type { Collection } from '../../model/memory-events';
import { Profile } from '../../model/profile';
import { CpuSampler, STATES } from './cpu-sampler';
import { collectGarbage, HeapSampler } from './heap-sampler';
import { LiveEncoder } from './live-encoder';
import { OutputFile } from './output-file';
import { formatSettings, type Settings } from './request';

const FLUSH_MILLISECONDS = 1000;
const LONGEST_UNWATCHED = 3000;
/** A subscriber that is this many bytes behind gets no samples, and is told how many it missed. */
const MAX_BACKLOG = 2 << 20;

const MISSING =
  'the portable engine sees no host frames, JIT tiers, running lines or other threads, and neither writes nor answers while the event loop is stuck';
const MISSING_MEMORY = '; its memory figures lack zones, Buffers and most short-lived garbage';

/** What a recording needs to know of its process. */
export interface Host {
  readonly attributes: Record<string, string>;
  readonly subscribers: ReadonlySet<Socket>;
  zoneNames(id: number): readonly string[];
  zoneOverflows(): number;
  ended(recorder: Recorder): void;
}

/** One recording, from its start to its end. It runs on the program's event loop, and never keeps that alive. */
export class Recorder {
  running = true;
  /** Why it ended early. */
  failure: Error | undefined;
  cpu: CpuSampler | undefined;
  private heap: HeapSampler | undefined;
  private tables = new Profile();
  private readonly readers = new Map<OutputFile | Socket, LiveEncoder>();
  private readonly counters = Object.fromEntries(STATES.map((state) => [state, 0]));
  private readonly sums = { dropped: 0, allocated: 0, zoneOverflow: 0 };
  private lastWatched = Date.now();
  private timer: NodeJS.Timeout | undefined;

  constructor(
    readonly settings: Settings,
    private readonly host: Host,
  ) {
    const { path, run, cpu, memoryInterval } = settings;
    try {
      if (path) this.addReader(new OutputFile(path, run));
      for (const subscriber of host.subscribers) this.addReader(subscriber);
      if (cpu) this.cpu = new CpuSampler(this.tables, settings);
      if (memoryInterval) {
        const collected = (pause: number): void => this.guarded(() => this.drainHeap('major', pause));
        this.heap = new HeapSampler(this.tables, memoryInterval, collected);
      }
      // Even a process that is killed at once leaves a file that says what it was.
      this.publish(false);
    } catch (error) {
      this.release();
      throw error;
    }
    this.schedule();
  }

  /** The subscriber gets what is sampled from now on. */
  admit(subscriber: Socket): void {
    this.catchUp();
    if (!this.running) return;
    this.addReader(subscriber);
    this.guarded(() => this.publish(false));
  }

  /** Brings the counts up to date. */
  catchUp(): void {
    this.guarded(() => this.drainCpu(true));
  }

  stop(): void {
    this.guarded(() => {
      this.drainCpu(false);
      const collects = this.heap && !this.settings.background;
      // The collection may take the scripts that name the blocks.
      if (collects) this.drainHeap('none', 0);
      const began = Date.now();
      if (collects) collectGarbage();
      this.drainHeap(collects ? 'final' : 'none', Date.now() - began);
      this.publish(true);
      this.release();
    });
  }

  describe(): Record<string, string> {
    const { settings, counters, sums, failure } = this;
    return {
      ...formatSettings(settings),
      counters: STATES.map((state) => `${state}:${counters[state]}`).join(','),
      dropped: String(sums.dropped),
      ...(settings.memoryInterval && { allocated: String(sums.allocated), memoryDropped: '0' }),
      ...(failure && { failure: failure.message }),
    };
  }

  private addReader(reader: OutputFile | Socket): void {
    const { cpu, mode, clock, interval, memoryInterval } = this.settings;
    const memory = memoryInterval && { memory: 'sampled', memoryInterval: String(memoryInterval) };
    const attributes = { ...this.host.attributes, ...(cpu && { mode, clock }), ...memory };
    const note = MISSING + (memory ? MISSING_MEMORY : '');
    this.readers.set(reader, new LiveEncoder(this.tables, cpu ? interval : 0, attributes, note));
  }

  private schedule(): void {
    const delay = Math.max(1, Math.min(FLUSH_MILLISECONDS, this.settings.until - Date.now()));
    this.timer = setTimeout(() => this.guarded(() => this.flush()), delay).unref();
  }

  private flush(): void {
    const now = Date.now();
    if (this.host.subscribers.size > 0 || !this.settings.background) this.lastWatched = now;
    if (now >= this.settings.until || now - this.lastWatched > LONGEST_UNWATCHED) {
      this.stop();
      return;
    }
    this.drainCpu(true);
    this.drainHeap('none', 0);
    this.publish(false);
    this.schedule();
  }

  private drainCpu(goOn: boolean): void {
    const { cpu, sums } = this;
    if (!cpu) return;
    if (!goOn) this.cpu = undefined;
    const { samples, dropped } = cpu.take(goOn);
    for (const { time, stack, state, zone, weight } of samples) {
      this.counters[state] += weight;
      const labels = this.labels(state, zone);
      for (const [reader, encoder] of this.readers) {
        if (isBehind(reader)) encoder.count({ weight });
        else encoder.sample(time, labels, stack, weight);
      }
    }
    const zoneOverflow = this.host.zoneOverflows() - sums.zoneOverflow;
    sums.zoneOverflow += zoneOverflow;
    sums.dropped += dropped;
    for (const encoder of this.readers.values()) encoder.count({ taken: samples.length, dropped, zoneOverflow });
  }

  private drainHeap(kind: Collection['kind'], pause: number): void {
    if (!this.heap) return;
    const { born, freed } = this.heap.take();
    const time = Date.now();
    const labels = this.labels('JS', 0);
    const { used_heap_size: heapUsed, total_heap_size: heapSize, external_memory: external } = getHeapStatistics();
    for (const { weight } of born) this.sums.allocated += weight;
    for (const [reader, encoder] of this.readers) {
      for (const block of born) {
        if (isBehind(reader)) encoder.count({ memoryDropped: block.weight });
        else encoder.allocation(time - pause, labels, block);
      }
      for (const id of freed) encoder.free(time, id);
      encoder.collection({ time, threadId: process.pid, kind, pause: pause * 1e3, heapUsed, heapSize, external });
    }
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

  private publish(ends: boolean): void {
    const time = Math.min(Date.now(), this.settings.until);
    for (const [reader, encoder] of this.readers) {
      if (!(reader instanceof OutputFile) && reader.writableLength > 4 * MAX_BACKLOG) reader.destroy();
      if (!(reader instanceof OutputFile) && reader.destroyed) this.readers.delete(reader);
      else for (const chunk of encoder.take(time, ends)) reader.write(chunk);
    }
  }

  /** A failure ends the recording, and never reaches the program. */
  private guarded(work: () => void): void {
    try {
      if (this.running) work();
    } catch (error) {
      this.failure = error as Error;
      try {
        this.release();
      } catch {
        // The first failure is the one to tell.
      }
    }
  }

  private release(): void {
    const { cpu, heap } = this;
    const files = [...this.readers.keys()].filter((reader) => reader instanceof OutputFile);
    this.running = false;
    this.cpu = this.heap = undefined;
    this.tables = new Profile();
    this.readers.clear();
    clearTimeout(this.timer);
    this.host.ended(this);
    heap?.stop();
    cpu?.take(false);
    for (const file of files) file.close();
  }
}

function isBehind(reader: OutputFile | Socket): boolean {
  return !(reader instanceof OutputFile) && reader.writableLength > MAX_BACKLOG;
}
