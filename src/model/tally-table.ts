import { EVENT_KINDS, NO_ORIGIN, type Tally } from './memory-events';
import { PairTable } from './pair-table';

/** The labels of exact tallies, which know no thread or zone. */
export const NO_LABELS = -1;

/** What a site has made, and what has become of that. Counts of sampled blocks are fractions. */
export interface Holding {
  site: number;
  allocated: number;
  live: number;
  allocs: number;
  frees: number;
}

type Sum = { -readonly [Field in keyof Tally]: Tally[Field] } & { labels: number };

/** Memory events summed by kind, site, origin and labels. */
export class TallyTable {
  private readonly places = new PairTable();
  private readonly keys = new PairTable();
  private readonly sums: Sum[] = [];

  add({ kind, site, origin, count, gained, lost }: Tally, labels: number): void {
    const place = this.places.intern(site, origin);
    const row = this.keys.intern(place * EVENT_KINDS.length + EVENT_KINDS.indexOf(kind), labels);
    if (row === this.sums.length) this.sums.push({ kind, site, origin, count: 0, gained: 0, lost: 0, labels });
    const sum = this.sums[row];
    sum.count += count;
    sum.gained += gained;
    sum.lost += lost;
  }

  rows(wanted: (labels: number) => boolean): Tally[] {
    return this.sums.filter(({ labels }) => labels === NO_LABELS || wanted(labels));
  }
}

/** A resized block passes to the site that resized it. */
export function holdingsOf(tallies: readonly Tally[]): Holding[] {
  const holdings = new Map<number, Holding>();
  const holdingAt = (site: number): Holding => {
    const holding = holdings.get(site) ?? { site, allocated: 0, live: 0, allocs: 0, frees: 0 };
    holdings.set(site, holding);
    return holding;
  };
  for (const { kind, site, origin, count, gained, lost } of tallies) {
    if (kind !== 'free') {
      const maker = holdingAt(site);
      maker.allocated += gained;
      maker.live += gained;
      maker.allocs += count;
    }
    if (origin !== NO_ORIGIN) {
      const owner = holdingAt(origin);
      owner.live -= lost;
      owner.frees += count;
    }
  }
  return [...holdings.values()];
}
