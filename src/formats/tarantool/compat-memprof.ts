// The report of Tarantool's memprof parsers, faults included.
import { formatBytes } from '../../model/bytes';
import type { View } from '../../model/call-tree';
import { EVENT_KINDS, type EventKind } from '../../model/memory-events';
import { holdingLine, rowLines, TITLES } from '../memprof';
import { NO_OWNER } from './live-blocks';
import type { EventSum } from './memprof-events';
import type { Symbols } from './symbols';

/** The parser sums by `key`, the raw location, under the label that it had first. */
export interface CompatSite {
  key: string;
  label: string;
}

interface Amounts {
  label: string;
  count: number;
  gained: number;
  lost: number;
}

interface Row extends Amounts {
  kind: EventKind;
  origins: Map<string, Amounts>;
}

interface Holder {
  label: string;
  bytes: number;
  allocs: number;
  frees: number;
}

const byLabel = (a: { label: string }, b: { label: string }): number =>
  Number(a.label > b.label) - Number(a.label < b.label);

export function* compatMemprof(
  sums: readonly EventSum[],
  sites: readonly CompatSite[],
  symbols: Symbols,
  view: View,
): Iterable<string> {
  const unit = symbols.version < 3 ? ' bytes' : 'B';
  const size = (bytes: number): string => (view.humanReadable ? formatBytes(bytes) : `${bytes}${unit}`);
  const rows = rowsOf(sums, sites).sort((a, b) => b.count - a.count || byLabel(a, b));
  for (const kind of view.leakOnly ? [] : EVENT_KINDS) {
    yield `${TITLES[kind]}\n`;
    for (const row of rows.filter((it) => it.kind === kind)) {
      const origins = [...row.origins.values()].map(({ label }) => label);
      yield rowLines(row.label, row.count, size(row.gained), size(row.lost), origins.sort());
    }
    yield '\n';
  }

  yield 'HEAP SUMMARY:\n';
  for (const { label, bytes, allocs, frees } of holdersOf(rows).sort((a, b) => b.bytes - a.bytes || byLabel(a, b))) {
    if (bytes > 0) yield holdingLine(label, size(bytes), allocs, frees);
  }
  yield '\n';

  if (symbols.aliases.size > 0) yield 'ALIASES:\n';
  for (const [source, alias] of symbols.aliases) {
    const lines = source.split('\n').filter(Boolean);
    yield `${alias}:\n${lines.map((line, index) => `${index + 1}\t| ${line}\n`).join('')}\n\n`;
  }
}

function rowsOf(sums: readonly EventSum[], sites: readonly CompatSite[]): Row[] {
  const rows = new Map<string, Row>();
  const blank = ({ label }: CompatSite): Amounts => ({ label, count: 0, gained: 0, lost: 0 });
  const add = (amounts: Amounts, { count, gained }: EventSum, lost: number): void => {
    amounts.count += count;
    amounts.gained += gained;
    amounts.lost += lost;
  };
  for (const sum of sums) {
    const key = `${sum.kind} ${sites[sum.site].key}`;
    const row = rows.get(key) ?? { ...blank(sites[sum.site]), kind: sum.kind, origins: new Map<string, Amounts>() };
    rows.set(key, row);
    add(row, sum, sum.lost);
    if (sum.origin === NO_OWNER) continue;
    const origin = row.origins.get(sites[sum.origin].key) ?? blank(sites[sum.origin]);
    row.origins.set(sites[sum.origin].key, origin);
    add(origin, sum, sum.released);
  }
  return [...rows.values()];
}

/** What a reallocation makes goes to the block's earlier owner, though its release is taken from the new one. */
function holdersOf(rows: readonly Row[]): Holder[] {
  const holders = new Map<string, Holder>();
  for (const row of rows) {
    for (const { label, count, gained, lost } of row.kind === 'alloc' ? [row] : row.origins.values()) {
      const holder = holders.get(label) ?? { label, bytes: 0, allocs: 0, frees: 0 };
      holders.set(label, holder);
      holder.bytes += gained - lost;
      if (gained > 0) holder.allocs += count;
      if (lost > 0) holder.frees += count;
    }
  }
  return [...holders.values()];
}
