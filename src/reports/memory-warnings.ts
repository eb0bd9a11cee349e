// What a reader of memory figures should be told on stderr.
import { formatBytes } from '../model/bytes';
import { isExact } from '../model/memory';
import { METRICS, type Metric, type Profile } from '../model/profile';
import { isLua } from '../model/recording';
import { totalMemory } from './memory';

const GARBAGE = 'there was no final garbage collection, so live bytes include garbage';
const LUA_GARBAGE =
  'live bytes in LuaJIT include garbage, unless the program called collectgarbage() just before the stop';

export function memoryLosses(profile: Profile): string[] {
  const { allocated, dropped, estimated } = totalMemory(profile);
  if (dropped > 0) {
    const where = estimated ? 'while recording' : 'from the stacks, though not from the counts by line';
    const unplaced = profile.recordings.reduce((sum, { totals }) => sum + (totals.memoryOnUnknownThreads ?? 0), 0);
    const aside =
      dropped > unplaced
        ? 'a larger --memory-interval avoids that'
        : 'they were made on threads that the agent had not found yet';
    return [`${formatBytes(dropped)} of allocations were dropped ${where}; ${aside}`];
  }
  if (allocated > 0 || profile.total('alloc') > 0) return [];
  return [
    estimated ? 'no allocation was sampled; record for longer or lower --memory-interval' : 'no allocation was seen',
  ];
}

/** A thread that only shows up in blocks has no heap of its own to collect. */
export function memoryCaveats({ memory, recordings }: Profile, shown: readonly Metric[] = METRICS): string[] {
  if (!shown.includes('live')) return [];
  const { heaps } = memory;
  const collected = new Set(heaps.filter(({ collectedAtStop }) => collectedAtStop).map(({ recording }) => recording));
  const uncollected = [
    ...recordings.filter((recording) => recording.attributes.memory && !collected.has(recording)),
    ...heaps
      .filter(({ collectedAtStop, measured, live }) => !collectedAtStop && measured && live > 0)
      .map(({ recording }) => recording),
  ];
  return [...new Set(uncollected.map((recording) => (isLua(recording) ? LUA_GARBAGE : GARBAGE)))];
}

export function zoneCaveats({ recordings }: Profile, zone: string | undefined): string[] {
  if (zone === undefined || !recordings.some(isExact)) return [];
  return ['exact memory counts know no zones, and cover the whole program; --metric alloc and --metric live do'];
}

/** Stacks always come from samples, but figures `bySite` may be exact. */
export function estimateNotes({ recordings }: Profile, bySite: boolean): string[] {
  // Another profiler's exact counts come without samples.
  const sampled = recordings.filter(
    (it) => it.attributes.memory && !(isExact(it) && (bySite || !it.attributes.memoryInterval)),
  );
  if (sampled.length === 0) return [];
  const intervals = new Set(sampled.map(({ attributes }) => formatBytes(Number(attributes.memoryInterval) || 0)));
  const estimates = `memory figures are estimates, from one sample in about every ${[...intervals].join(' or ')} allocated`;
  if (!sampled.some(({ attributes }) => attributes.runtime === 'node')) return [estimates];
  return [`${estimates}; optimised code may charge a nearby line, or the caller of an inlined function`];
}
