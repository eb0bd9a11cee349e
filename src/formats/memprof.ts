// The text that Tarantool's memprof parser prints.
import { formatBytes } from '../model/bytes';
import type { View } from '../model/call-tree';
import { oneLine } from '../model/frame';
import { EVENT_KINDS, type EventKind, NO_ORIGIN, type Tally } from '../model/memory-events';
import type { Profile } from '../model/profile';
import { holdingsOf } from '../model/tally-table';

export const TITLES: Record<EventKind, string> = {
  alloc: 'ALLOCATIONS',
  realloc: 'REALLOCATIONS',
  free: 'DEALLOCATIONS',
};
const SAMPLED =
  'Estimated from sampled allocations. For exact counts, run "profctl parse --format memprof" on the recording.';

interface SiteEvents {
  site: number;
  count: number;
  gained: number;
  lost: number;
  origins: Set<number>;
}

export function* writeMemprof({ memory }: Profile, view: View): Iterable<string> {
  const tallies = memory.tallies();
  const label = (site: number): string => oneLine(memory.sites.label(site));
  const size = (bytes: number): string => (view.humanReadable ? formatBytes(bytes) : `${bytes}B`);
  const byLabel = (a: number, b: number): number => Buffer.compare(Buffer.from(label(a)), Buffer.from(label(b)));

  if (memory.lacksTallies) yield `${SAMPLED}\n\n`;
  for (const kind of view.leakOnly ? [] : EVENT_KINDS) {
    yield `${TITLES[kind]}\n`;
    const rows = sumBySite(tallies, kind).sort((a, b) => b.count - a.count || byLabel(a.site, b.site));
    for (const { site, count, gained, lost, origins } of rows) {
      yield rowLines(label(site), count, size(gained), size(lost), [...origins].sort(byLabel).map(label));
    }
    yield '\n';
  }

  yield 'HEAP SUMMARY:\n';
  const holders = holdingsOf(tallies).filter(({ live }) => live > 0);
  for (const { site, live, allocs, frees } of holders.sort((a, b) => b.live - a.live || byLabel(a.site, b.site))) {
    yield holdingLine(label(site), size(live), allocs, frees);
  }
  yield '\n';
}

export function rowLines(label: string, count: number, gained: string, lost: string, origins: string[]): string {
  const row = `${label}: ${Math.round(count)} events\t+${gained}\t-${lost}\n`;
  return origins.length > 0 ? `${row}\tOverrides:\n${origins.map((origin) => `\t\t${origin}\n`).join('')}\n` : row;
}

export function holdingLine(label: string, size: string, allocs: number, frees: number): string {
  return `${label} holds ${size}: ${Math.round(allocs)} allocs, ${Math.round(frees)} frees\n`;
}

function sumBySite(tallies: readonly Tally[], kind: EventKind): SiteEvents[] {
  const rows = new Map<number, SiteEvents>();
  for (const { site, origin, count, gained, lost } of tallies.filter((tally) => tally.kind === kind)) {
    const row = rows.get(site) ?? { site, count: 0, gained: 0, lost: 0, origins: new Set() };
    row.count += count;
    row.gained += gained;
    row.lost += lost;
    if (origin !== NO_ORIGIN) row.origins.add(origin);
    rows.set(site, row);
  }
  return [...rows.values()];
}
