import { type Evidence, leakRate } from './leak-verdict';
import type { Block, Collection } from './memory-events';

/** The run is cut into this many periods, which double in length when it outgrows them. */
const PERIODS = 64;
const FIRST_PERIOD_MICROSECONDS = 1000;
/** Memory off the heap is swept by other threads, which may finish after the collection has been reported. */
const SWEEP_MICROSECONDS = 100_000;

/** Bytes by period. */
class History {
  /** Allocated in the period. */
  readonly born = new Float64Array(PERIODS);
  /** Allocated in the period, and not yet freed. */
  readonly live = new Float64Array(PERIODS);
  /** `live` as the latest major collection left it. */
  readonly survivors = new Float64Array(PERIODS);
  /** All that was live after the period's last major collection. */
  readonly held = new Float64Array(PERIODS);
}

const SERIES = ['born', 'live', 'survivors', 'held'] as const;

/** All that `suspects` needs, as plain JSON. */
export interface TrackerData {
  histories: [number, number[][]][];
  collectionTimes: number[];
  numbers: Record<'interval' | 'period' | 'end' | 'lastBirth' | 'busyUntil', number>;
}

export interface Suspect<Site> {
  site: Site;
  /** Held after the latest major collection. */
  bytes: number;
  bytesPerSecond: number;
}

/**
 * Follows one heap, in constant memory for each key, and can name its leaks at any moment. A key is the caller's number
 * for where a block was made.
 */
export class LeakTracker {
  private readonly histories = new Map<number, History>();
  /** When each period's last major collection began; 0 if it had none. */
  private readonly collectionTimes = new Float64Array(PERIODS);
  private period = FIRST_PERIOD_MICROSECONDS;
  private lastMajor: Collection | undefined;
  /** When `lastMajor` began. A long pause is no part of the run. */
  private end = 0;
  private lastBirth = 0;
  private busyUntil = 0;

  /** `interval` is the mean number of bytes between samples. */
  constructor(private readonly interval: number) {}

  allocate(key: number, { born, weight }: Block): void {
    const history = this.histories.get(key) ?? new History();
    this.histories.set(key, history);
    const period = this.periodOf(born);
    history.born[period] += weight;
    history.live[period] += weight;
    this.lastBirth = Math.max(this.lastBirth, born);
  }

  free(key: number, { born, weight, offHeap }: Block, time: number): void {
    const history = this.histories.get(key);
    if (!history) return;
    const period = this.periodOf(born);
    history.live[period] -= weight;

    const major = this.lastMajor;
    if (!offHeap || !major || born >= major.time) return;
    if (major.kind !== 'final' && time > major.time + SWEEP_MICROSECONDS) return;
    const swept = Math.min(weight, history.survivors[period]);
    history.survivors[period] -= swept;
    history.held[this.periodOf(this.end)] -= swept;
  }

  collect(collection: Collection): void {
    if (collection.kind !== 'major' && collection.kind !== 'final') return;
    this.end = Math.max(this.end, this.lastBirth, collection.time - collection.pause);
    const period = this.periodOf(this.end);
    this.collectionTimes[period] = this.end;
    this.lastMajor = collection;
    this.busyUntil = this.lastBirth;
    for (const { live, survivors, held } of this.histories.values()) {
      survivors.set(live);
      held[period] = total(live);
    }
  }

  /** Keys of the same site are judged together, and those without a site are left out. */
  suspects<Site>(siteOf: (key: number) => Site | undefined): Suspect<Site>[] {
    const { end } = this;
    // Collections that are long past may have seen nothing but the program's start.
    if (end === 0 || end < this.lastBirth / 2) return [];

    const sites = new Map<Site, History>();
    for (const [key, history] of this.histories) {
      const site = siteOf(key);
      if (site === undefined) continue;
      const sum = sites.get(site) ?? new History();
      sites.set(site, sum);
      for (const series of SERIES) {
        for (let period = 0; period < PERIODS; period++) sum[series][period] += history[series][period];
      }
    }
    const lateWork = this.lateWork();
    return [...sites].flatMap(([site, history]) => {
      const bytes = history.held[this.periodOf(end)];
      // Let go since the collection, as when a worker ends.
      if (total(history.live) < bytes / 2) return [];
      const bytesPerSecond = 1e6 * leakRate(this.evidenceOf(history, lateWork));
      return bytesPerSecond > 0 ? [{ site, bytes, bytesPerSecond }] : [];
    });
  }

  save(): TrackerData {
    const { interval, period, end, lastBirth, busyUntil } = this;
    return {
      histories: [...this.histories].map(([key, history]) => [key, SERIES.map((series) => [...history[series]])]),
      collectionTimes: [...this.collectionTimes],
      numbers: { interval, period, end, lastBirth, busyUntil },
    };
  }

  static restore({ histories, collectionTimes, numbers }: TrackerData): LeakTracker {
    const tracker = new LeakTracker(numbers.interval);
    Object.assign(tracker, numbers);
    tracker.collectionTimes.set(collectionTimes);
    for (const [key, saved] of histories) {
      const history = new History();
      for (const [at, series] of SERIES.entries()) history[series].set(saved[at]);
      tracker.histories.set(key, history);
    }
    return tracker;
  }

  private lateWork(): number {
    const bornSince = (first: number): number =>
      [...this.histories.values()].reduce(
        (sum, { born }) => sum + total(born.subarray(first, this.periodOf(this.end) + 1)),
        0,
      );
    return bornSince(this.periodOf(this.end / 2)) / bornSince(0);
  }

  private evidenceOf({ born, survivors, held }: History, lateWork: number): Evidence {
    const { end } = this;
    const cohorts = Array.from({ length: this.periodOf(end) + 1 }, (_, period) => ({
      time: (period * this.period + Math.min(end, (period + 1) * this.period)) / 2,
      born: born[period],
      survivors: survivors[period],
    }));
    const levels = [...this.collectionTimes].flatMap((time, period) => (time > 0 ? { time, bytes: held[period] } : []));
    return { cohorts, levels, lateWork, busyUntil: this.busyUntil, interval: this.interval };
  }

  private periodOf(time: number): number {
    while (time >= PERIODS * this.period) this.doublePeriod();
    return Math.max(0, Math.floor(time / this.period));
  }

  private doublePeriod(): void {
    const times = this.collectionTimes;
    const later = (series: Float64Array, at: number): number => series[times[at + 1] > 0 ? at + 1 : at];
    const both = (series: Float64Array, at: number): number => series[at] + series[at + 1];
    for (const { born, live, survivors, held } of this.histories.values()) {
      for (const series of [born, live, survivors]) mergePairs(series, both);
      mergePairs(held, later);
    }
    mergePairs(times, later);
    this.period *= 2;
  }
}

function total(series: Float64Array): number {
  return series.reduce((sum, bytes) => sum + bytes, 0);
}

function mergePairs(series: Float64Array, merge: (series: Float64Array, first: number) => number): void {
  for (let period = 0; period < PERIODS / 2; period++) series[period] = merge(series, 2 * period);
  series.fill(0, PERIODS / 2);
}
