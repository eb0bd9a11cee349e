import { buildCallTree, type View } from './call-tree';
import { Comparison, type FunctionChange, type Pair, type Side } from './diff';
import { ProfctlError } from './errors';
import { oneLine } from './frame';
import { isExact } from './memory';
import type { Metric, Profile } from './profile';
import { countedIn } from './recording';
import { EMPTY_STACK } from './stack-tree';

/** V8's mean bytes between samples, for a file that does not say. */
const USUAL_MEMORY_INTERVAL = 512 * 1024;
/** In milliseconds, for a file that gives times and no count of samples. */
const USUAL_INTERVAL = 10;

export interface ProfileDiff {
  comparison: Comparison;
  metric: Metric;
  /** The milliseconds that a `cpu` value of 1 stands for; 0 if unknown. */
  interval: number;
  /** What a `cpu` value counts. */
  counted: string;
  functions: FunctionChange[];
  /** The labels of native functions that only call others. Every stack starts with the same dozen. */
  plumbing: ReadonlySet<string>;
}

export function diffProfiles(profiles: Pair<Profile>, view: View, absolute: boolean): ProfileDiff {
  const metric = view.metric ?? 'cpu';
  const interval = metric === 'cpu' && profiles[0].interval > 0 ? profiles[1].interval : 0;
  const hosts = new Set<string>();
  const [before, after] = profiles.map((profile): Side => {
    const { stacks, names, self, categories } = buildCallTree(profile, view, oneLine);
    // In a profile of native code alone, those functions are the program.
    const hasGuest = categories.includes('guest');
    for (const [id, name] of names.entries()) if (hasGuest && categories[id] === 'host') hosts.add(name);
    const scale = interval > 0 ? profile.interval / interval : 1;
    return { stacks, names, self: self.map((value) => value * scale), samples: samplesIn(profile, metric) };
  });
  const comparison = new Comparison(before, after, absolute);
  const functions = comparison.functions();
  const callers = functions.filter(({ label, self }) => hosts.has(label) && self.before + self.after === 0);
  return {
    comparison,
    metric,
    interval,
    counted: countedIn(profiles[1].recordings),
    functions,
    plumbing: new Set(callers.map(({ label }) => label)),
  };
}

/** Throws if a comparison would mean nothing, so that a broken recording never passes a gate. Returns warnings. */
export function requireComparable(
  profiles: Pair<Profile>,
  files: Pair<string>,
  metric: Metric,
  absolute: boolean,
): string[] {
  const refuse = (message: string): Error => new ProfctlError('ERR_PROFCTL_INCOMPARABLE', message);
  for (const [side, profile] of profiles.entries()) {
    if (profile.total(metric) <= 0) throw refuse(`${files[side]} has no samples to compare; record for longer`);
    if ([...profile.rows(metric)].every(({ stack }) => stack === EMPTY_STACK)) {
      throw refuse(`${files[side]} has no stacks to compare; record with --mode C`);
    }
  }
  const differ = (test: (profile: Profile) => boolean): boolean => test(profiles[0]) !== test(profiles[1]);
  const has =
    (name: string, value: string) =>
    (profile: Profile): boolean =>
      profile.recordings.some(({ attributes }) => attributes[name] === value);
  const units = profiles.map(unitOf);
  if (metric === 'cpu' && units[0] !== units[1]) {
    throw refuse(`${files[0]} counts ${units[0]}, and ${files[1]} ${units[1]}; choose the same with --metric`);
  }
  if (absolute && metric === 'cpu' && differ(({ interval }) => interval > 0)) {
    throw refuse('only one of the files says how long a sample is; leave out --absolute to compare shares');
  }
  return [
    ...(differ(has('clock', 'wall'))
      ? ['only one of the files includes waiting; record both with the same --clock']
      : []),
    ...(differ(has('mode', 'L')) ? ['only one of the files has whole stacks; record both with the same --mode'] : []),
  ];
}

/** A pprof file may count anything, such as locks or objects. */
function unitOf({ recordings, interval }: Profile): string {
  return (interval === 0 && recordings.find(({ attributes }) => attributes.unit)?.attributes.type) || 'time';
}

function samplesIn(profile: Profile, metric: Metric): number {
  const { recordings } = profile;
  const total = profile.total(metric);
  if (metric !== 'cpu') {
    const intervals = recordings.map(({ attributes }) => Number(attributes.memoryInterval) || 0);
    const interval = Math.max(0, ...intervals);
    if (interval > 0) return total / interval;
    return recordings.length > 0 && recordings.every(isExact) ? Infinity : total / USUAL_MEMORY_INTERVAL;
  }
  if (profile.interval > 0 && recordings.some(({ attributes }) => attributes.unit)) {
    return (total * profile.interval) / USUAL_INTERVAL;
  }
  // Where the kernel's tick limits the rate, one sample weighs several intervals.
  let [taken, weight] = [0, 0];
  for (const recording of recordings) {
    if (!recording.totals.taken) continue;
    taken += recording.totals.taken;
    weight += recording.weightAtTotals * profile.unitsPerInterval(recording);
  }
  return weight > taken ? (total * taken) / weight : total;
}

/** Such as `+1.5`. */
export function signed(points: number): string {
  const size = Math.abs(points).toFixed(1);
  return `${size === '0.0' ? '' : points > 0 ? '+' : '-'}${size}`;
}
