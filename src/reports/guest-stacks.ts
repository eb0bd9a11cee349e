import { type Frame, isGuest, markerFrame, NO_STACK } from '../model/frame';
import type { Entry, Metric, Profile } from '../model/profile';

const NO_FRAMES = [markerFrame(NO_STACK)];
const NO_GUEST = [markerFrame('[no guest frame]')];

/**
 * Stacks as a guest's own profiler sees them, in which native time belongs to the script that called. None is empty.
 * A profile of native code alone keeps its frames.
 */
export function* guestStacks(profile: Profile, metric: Metric): Iterable<Entry> {
  const hasGuest = profile.frames.values.some(isGuest);
  const shown = (frames: readonly Frame[]): readonly Frame[] => {
    if (frames.length === 0) return NO_FRAMES;
    const kept = hasGuest ? frames.filter(isGuest) : frames;
    return kept.length > 0 ? kept : NO_GUEST;
  };
  for (const entry of profile.entries(metric)) yield { ...entry, frames: shown(entry.frames) };
}
