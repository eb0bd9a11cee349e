import type { Suspect } from '../model/leak-tracker';
import { isExact, type Pauses } from '../model/memory';
import type { Profile } from '../model/profile';
import { holdingsOf } from '../model/tally-table';

/** In bytes. */
export interface MemoryTotals {
  allocated: number;
  /** Allocated during the recording, and not freed by its end. */
  live: number;
  dropped: number;
  estimated: boolean;
}

export interface SiteBytes {
  site: string;
  bytes: number;
}

/** A thread's heap when it was last measured, in bytes. */
export interface HeapSize {
  pid: number;
  threadId: number;
  used: number;
  size: number;
  external: number;
  peakUsed: number;
}

/** Lists are sorted worst first. */
export interface MemoryReport extends MemoryTotals {
  allocators: SiteBytes[];
  holders: SiteBytes[];
  suspects: Suspect<string>[];
  collections: { minor: Pauses; major: Pauses; final: Pauses; heaps: HeapSize[] };
}

export function totalMemory(profile: Profile): MemoryTotals {
  const holdings = holdingsOf(profile.memory.tallies());
  const withMemory = profile.recordings.filter(({ attributes }) => attributes.memory);
  return {
    allocated: holdings.reduce((sum, { allocated }) => sum + allocated, 0),
    live: holdings.reduce((sum, { live }) => sum + Math.max(0, live), 0),
    dropped: profile.recordings.reduce((sum, { totals }) => sum + (totals.memoryDropped ?? 0), 0),
    estimated: withMemory.length === 0 || !withMemory.every(isExact),
  };
}

export function reportMemory(profile: Profile): MemoryReport {
  const { memory } = profile;
  const holdings = holdingsOf(memory.tallies());
  const rank = (amount: 'allocated' | 'live'): SiteBytes[] =>
    holdings
      .map((holding) => ({ site: memory.sites.label(holding.site), bytes: holding[amount] }))
      .filter(({ bytes }) => bytes > 0)
      .sort((a, b) => b.bytes - a.bytes || (a.site < b.site ? -1 : 1));
  const suspects = memory
    .suspects()
    .sort((a, b) => b.bytesPerSecond - a.bytesPerSecond)
    .map(({ site, bytes, bytesPerSecond }) => ({
      site: memory.sites.label(site),
      bytes,
      bytesPerSecond: Math.ceil(bytesPerSecond),
    }));
  const heaps = memory.heaps
    .flatMap(({ recording: { pid }, threadId, measured, peakUsed }): HeapSize[] => {
      if (!measured) return [];
      const { heapUsed: used, heapSize: size, external } = measured;
      return [{ pid, threadId, used, size, external, peakUsed }];
    })
    .sort((a, b) => b.used - a.used);
  const { minor, major, final } = memory.pauses;
  return {
    ...totalMemory(profile),
    allocators: rank('allocated'),
    holders: rank('live'),
    suspects,
    collections: { minor: rounded(minor), major: rounded(major), final: rounded(final), heaps },
  };
}

function rounded(pauses: Pauses): Pauses {
  return { ...pauses, total: Number(pauses.total.toFixed(3)) };
}
