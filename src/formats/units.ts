// What the files of a merge measure, and whether that can be added up.
import { ProfctlError } from '../model/errors';
import type { Profile } from '../model/profile';
import { countedIn } from '../model/recording';

export interface Measures {
  source: string;
  /** What its `cpu` values count, if it has any. */
  counts?: string;
  /** Whether they have no known length of time. */
  timeless: boolean;
  bytes: boolean;
}

/** Call it before a file is read, and its result afterwards. */
export function watchMeasures(profile: Profile, source: string): () => Measures {
  const known = profile.recordings.length;
  const before = { ...profile.additions };
  return () => {
    const recordings = profile.recordings.slice(known);
    const timed = recordings.some(({ interval }) => interval > 0);
    const counts = timed || profile.additions.cpu > before.cpu ? countedIn(recordings) : undefined;
    const bytes = profile.additions.alloc > before.alloc || recordings.some(({ attributes }) => attributes.memory);
    return { source, counts, timeless: counts !== undefined && !timed, bytes };
  };
}

/** `sideBySide` is for a view that shows time and memory apart, and so loses neither. */
export function checkUnits(profile: Profile, files: readonly Measures[], sideBySide: boolean): void {
  const counted = files.filter(({ counts }) => counts);
  const odd = counted.find(({ counts }) => counts !== counted[0].counts);
  if (odd) throw mixed(`${counted[0].source} counts ${counted[0].counts}, and ${odd.source} ${odd.counts}`);

  const timeAlone = counted.find(({ bytes }) => !bytes);
  const bytesAlone = files.find(({ counts, bytes }) => bytes && !counts);
  if (timeAlone && bytesAlone && !sideBySide) {
    throw mixed(`${timeAlone.source} counts ${timeAlone.counts}, and ${bytesAlone.source} bytes`);
  }

  const described = profile.recordings.filter(({ interval }) => interval > 0);
  const uneven = described.some(({ interval }) => interval !== profile.interval);
  const timeless = described.length > 0 && files.find((file) => file.timeless);
  if (timeless && uneven) throw mixed(`${timeless.source} gives no interval, and the others' intervals differ`);
  if (timeless)
    profile.warn(`${timeless.source} gives no interval; each of its counts is taken as ${profile.interval} ms`);
  if (uneven) profile.warn(`the recordings have different intervals; counts are in units of ${profile.interval} ms`);
  if (new Set(described.map(({ attributes }) => attributes.clock === 'wall')).size > 1) {
    profile.warn('the recordings mix wall time with CPU time; read them apart to compare shares');
  }
}

function mixed(reason: string): ProfctlError {
  return new ProfctlError('ERR_PROFCTL_MIXED_UNITS', `cannot merge different units: ${reason}; read them apart`);
}
