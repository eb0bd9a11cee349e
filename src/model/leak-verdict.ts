// Tells a leak from a bounded cache, a one-off load and sampling noise. The run ends at the latest major collection.

/** The bytes that a site allocated around `time`, and those of them that are left at the end. */
interface Cohort {
  time: number;
  born: number;
  survivors: number;
}

/** What a site held after a major collection. */
interface Level {
  time: number;
  bytes: number;
}

/** Oldest first. There is at least one level. */
export interface Evidence {
  cohorts: readonly Cohort[];
  levels: readonly Level[];
  /** When the heap last allocated, at any site. */
  busyUntil: number;
  /** The share of all the heap's allocations that came in the second half. */
  lateWork: number;
  /** The mean number of bytes between samples. */
  interval: number;
}

const MIN_SAMPLES = 4;
const MIN_LEVELS = 3;
const NOISE_DEVIATIONS = 3;
/** Of the growth that a steady leak would show in the second half. */
const MIN_PACE = 0.4;
/** A collection later than this share of the run is too close to the end to show a trend. */
const LATEST_MIDDLE = 0.85;
const SLICES = 8;
const MIN_SLICES = 3;
const MIN_SLICE_SHARE = 0.04;

/** Bytes for each unit of time, in the second half of the run; 0 if the site does not look like a leak. */
export function leakRate(evidence: Evidence): number {
  const { cohorts, levels, interval } = evidence;
  const last = levels[levels.length - 1];
  if (last.bytes <= 0 || last.bytes < MIN_SAMPLES * interval || !keepsAdding(evidence, last)) return 0;

  const middle = levels.find(({ time }) => time >= last.time / 2 && time <= last.time * LATEST_MIDDLE);
  if (!middle || levels.length < MIN_LEVELS) {
    return keepsItsOldest(cohorts, last.bytes) ? survivorsSince(cohorts, last.time / 2) / (last.time / 2) : 0;
  }

  // Measuring from the highest level so far rules out a site that is emptied from time to time.
  const growth = last.bytes - Math.max(...levels.filter(({ time }) => time <= middle.time).map(({ bytes }) => bytes));
  const span = last.time - middle.time;
  if (growth / span <= leastLateGrowth(evidence, last) / (last.time / 2)) return 0;

  // Blocks that lived through both collections cancel out, so only those that came or went are noise.
  const came = Math.max(growth, survivorsSince(cohorts, middle.time));
  const noise = Math.sqrt(interval * (came + (came - growth)));
  const convincing = growth > NOISE_DEVIATIONS * noise || keepsItsOldest(cohorts, last.bytes);
  return convincing ? (last.bytes - middle.bytes) / span : 0;
}

/** A program that slows down, as it does when its heap is nearly full, leaks more slowly too. */
function leastLateGrowth({ lateWork }: Evidence, last: Level): number {
  return MIN_PACE * Math.min(0.5, lateWork) * last.bytes;
}

/** Whether the survivors were born over a good part of the run, and for as long as the program had work. */
function keepsAdding(evidence: Evidence, last: Level): boolean {
  const { cohorts, busyUntil } = evidence;
  const slices = new Array<number>(SLICES + 1).fill(0);
  for (const { time, survivors } of cohorts) slices[Math.floor((SLICES * time) / last.time)] += survivors;
  return (
    slices.filter((bytes) => bytes >= MIN_SLICE_SHARE * last.bytes).length >= MIN_SLICES &&
    survivorsSince(cohorts, last.time / 2) > leastLateGrowth(evidence, last) &&
    survivorsSince(cohorts, 0.75 * busyUntil) > 0
  );
}

/** A leak keeps old and new blocks alike, whereas a cache has replaced the first third of what it allocated. */
function keepsItsOldest(cohorts: readonly Cohort[], held: number): boolean {
  let wanted = cohorts.reduce((sum, { born }) => sum + born, 0) / 3;
  let kept = 0;
  for (const { born, survivors } of cohorts) {
    const taken = Math.min(born, wanted);
    if (taken > 0) kept += (survivors * taken) / born;
    wanted -= taken;
  }
  // Its fair share is a third.
  return kept >= held / 5;
}

function survivorsSince(cohorts: readonly Cohort[], since: number): number {
  return cohorts.reduce((sum, { time, survivors }) => (time >= since ? sum + survivors : sum), 0);
}
