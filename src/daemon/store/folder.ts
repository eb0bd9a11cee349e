import { readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Profile } from '../../model/profile';
import type { Recording } from '../../model/recording';
import type { TimeRange } from '../../model/wire';
import { parseSliceName, sliceName, TEMPORARY, TIERS } from './layout';
import { SliceReader } from './slice-reader';

/** Files and folders take whole blocks of a disk. */
const BLOCK = 4096;

export interface Slice extends TimeRange {
  /** An index into `TIERS`. */
  tier: number;
  bytes: number;
  /** When its data ends. */
  last: number;
}

export const roomOf = ({ bytes }: Slice): number => Math.ceil(bytes / BLOCK) * BLOCK;
export const contains = (outer: TimeRange, inner: TimeRange): boolean =>
  outer.from <= inner.from && inner.to <= outer.to;

/** The slices of one recording of one process. */
export class Folder {
  slices: Slice[] = [];
  /** Whether more may come. */
  recorded = false;
  /** The slice that is being written. */
  open: Slice | undefined;

  constructor(
    readonly path: string,
    private readonly first: number,
    public recording: Recording | undefined,
  ) {}

  static load(path: string, first: number): Folder {
    const folder = new Folder(path, first, undefined);
    for (const name of readdirSync(path)) {
      if (name.endsWith(TEMPORARY)) rmSync(join(path, name));
      const parsed = parseSliceName(name);
      if (!parsed) continue;
      const { size, mtimeMs } = statSync(join(path, name));
      const slice = folder.add(parsed.from, parsed.tier);
      Object.assign(slice, {
        bytes: size,
        last: mtimeMs > slice.from ? Math.min(Math.round(mtimeMs), slice.to) : slice.to,
      });
    }
    for (const slice of folder.slices.toSorted((a, b) => a.bytes - b.bytes)) {
      const reader = new SliceReader(new Profile());
      reader.read(readFileSync(folder.pathOf(slice)), path, TIERS[slice.tier].span);
      folder.recording = reader.described;
      if (folder.recording) break;
    }
    return folder;
  }

  get room(): number {
    return this.slices.reduce((sum, slice) => sum + roomOf(slice), BLOCK);
  }

  get range(): TimeRange {
    const from = this.slices.reduce((least, slice) => Math.min(least, slice.from), Infinity);
    return { from: Math.max(from, this.first), to: this.slices.reduce((most, { last }) => Math.max(most, last), 0) };
  }

  pathOf({ from, tier }: Pick<Slice, 'from' | 'tier'>): string {
    return join(this.path, sliceName(from, tier));
  }

  add(from: number, tier: number): Slice {
    const slice = { from, to: from + TIERS[tier].span, tier, bytes: 0, last: from };
    this.slices.push(slice);
    return slice;
  }

  remove(slice: Slice): void {
    rmSync(this.pathOf(slice), { force: true });
    this.slices = this.slices.filter((it) => it !== slice);
  }

  /**
   * The slices that hold a range, oldest first and each sample once. A sum stands in for its parts if it lies inside the
   * range and its tier is at most `coarsest`, or if some of the parts that are needed are gone.
   */
  cover(range: TimeRange, coarsest: number): Slice[] {
    const { from: first, to: last } = this.range;
    const touching = this.slices.filter(({ from, to }) => from < range.to && to > range.from);
    let chosen: Slice[] = [];
    for (let tier = 0; tier < TIERS.length; tier++) {
      for (const slice of touching.filter((it) => it.tier === tier)) {
        const whole =
          tier <= coarsest && contains(range, { from: Math.max(first, slice.from), to: Math.min(last, slice.to) });
        if (tier > 0 && !whole && this.hasParts(slice)) continue;
        if (tier > 0) chosen = chosen.filter((part) => !contains(slice, part));
        chosen.push(slice);
      }
    }
    return chosen.sort((a, b) => a.from - b.from);
  }

  /** Parts are removed all together, or oldest first once their sum is gone. */
  private hasParts(sum: Slice): boolean {
    return this.slices.some((part) => part.tier < sum.tier && contains(sum, part));
  }
}
