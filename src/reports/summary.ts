import { METRICS, type Metric, type Profile } from '../model/profile';
import { isLua, type Recording } from '../model/recording';
import { memoryLosses } from './memory-warnings';

/** Counts are in units of `interval`. Null stands for what the recording does not say. */
export interface Summary {
  samples: number;
  /** By VM state; they add up to `samples`. */
  counters: Record<string, number>;
  dropped: number;
  clock: string | null;
  /** Milliseconds. */
  interval: number | null;
  mode: string | null;
  /** Samples really taken per second of sampled time. */
  rate: number | null;
  /** Whether every process stopped cleanly. */
  complete: boolean;
}

export function summarize(profile: Profile): Summary {
  const { recordings } = profile;
  const counters = new Map(recordings.flatMap(({ states }) => states).map((state) => [state, 0]));
  for (const { labels, value } of profile.rows('cpu')) {
    const { state } = profile.labels.values[labels];
    counters.set(state, (counters.get(state) ?? 0) + value);
  }
  return {
    samples: profile.total(),
    counters: Object.fromEntries(counters),
    dropped: droppedOf(profile),
    clock: attributeOf(recordings, 'clock'),
    interval: profile.interval || null,
    mode: attributeOf(recordings, 'mode'),
    rate: rateOf(recordings),
    complete: recordings.length > 0 && recordings.every(({ ended }) => ended),
  };
}

/** What the profile lacks, as far as it concerns the metrics that are shown. */
export function warningsOf(profile: Profile, shown: readonly Metric[] = METRICS): string[] {
  const warnings = [...profile.warnings];
  const present = shown.filter((metric) => profile.has(metric));
  if (present.includes('cpu')) warnings.push(...sampleLosses(profile));
  if (present.some((metric) => metric !== 'cpu')) warnings.push(...memoryLosses(profile));
  if (profile.recordings.some((recording) => isLua(recording) && recording.attributes.clock === 'wall')) {
    warnings.push(
      "the wall clock cuts short a LuaJIT program's sleeps unless it retries them; the default clock does not",
    );
  }
  const overflow = sum(profile.recordings, ({ totals }) => totals.zoneOverflow ?? 0);
  if (overflow > 0) {
    warnings.push(
      `${overflow} zones were past the limit on paths or depth, and show as [overflow]; keep ids out of zone names`,
    );
  }
  return warnings;
}

function sampleLosses(profile: Profile): string[] {
  const dropped = droppedOf(profile);
  // Such as a thread without a clock, or another profiler in the way.
  const unless = profile.warnings.length > 0 ? 'unless another warning gives the cause, ' : '';
  if (dropped > 0) return [`${dropped} samples were dropped while recording; ${unless}a longer --interval avoids that`];
  if (profile.total() > 0) return [];
  return [
    `the recording ${profile.has('alloc') ? 'has no CPU samples' : 'is empty'}: ${profile.recordings.some(({ ended }) => ended) ? unless : ''}${whyEmpty(profile)}`,
  ];
}

function whyEmpty({ recordings, interval }: Profile): string {
  if (!recordings.some(({ ended }) => ended)) return 'it ends before its first samples were written';
  if (interval === 0) return 'its profiler took no sample; record for longer';
  const duration = recordings.reduce((longest, recording) => Math.max(longest, recording.duration), 0);
  const ran = `the program ran for ${Number(duration.toFixed(1))} ms`;
  if (attributeOf(recordings, 'clock') === 'wall' || duration < interval) {
    return `${ran}, too short for a sample every ${interval} ms; run it for longer or lower --interval`;
  }
  const risk = recordings.some(isLua) ? ', if the program can bear interrupted sleeps' : '';
  return `${ran} and used too little CPU time for a sample every ${interval} ms; lower --interval, or use --clock wall to see waiting${risk}`;
}

function droppedOf(profile: Profile): number {
  return sum(profile.recordings, (recording) => (recording.totals.dropped ?? 0) * profile.unitsPerInterval(recording));
}

function attributeOf(recordings: readonly Recording[], name: string): string | null {
  return [...new Set(recordings.flatMap(({ attributes }) => attributes[name] ?? []))].join(',') || null;
}

/** A killed process has samples after its last totals, and counting their time would understate the rate. */
function rateOf(recordings: readonly Recording[]): number | null {
  const counted = recordings.filter(({ interval, totals }) => interval > 0 && totals.taken !== undefined);
  const taken = sum(counted, ({ totals }) => totals.taken);
  const time = sum(
    counted,
    ({ weightAtTotals, totals, interval }) => (weightAtTotals + (totals.dropped ?? 0)) * interval,
  );
  return time > 0 ? Number(((1000 * taken) / time).toPrecision(4)) : null;
}

function sum(recordings: readonly Recording[], amountOf: (recording: Recording) => number): number {
  return recordings.reduce((total, recording) => total + amountOf(recording), 0);
}
