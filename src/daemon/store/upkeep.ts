// Sums finished slices into coarser ones, and removes what is past the limits.
import { readFileSync, rmSync, utimesSync } from 'node:fs';
import { Profile } from '../../model/profile';
import { StreamEncoder } from '../../stream/encoder';
import { contains, type Folder, roomOf, type Slice } from './folder';
import { TEMPORARY, TIERS, writeWhole } from './layout';
import { SliceReader } from './slice-reader';

export interface Limits {
  /** Milliseconds. */
  maxAge: number;
  maxBytes: number;
}

/** How long after its end a slice still takes samples, in milliseconds. */
export const GRACE = 5000;
/** Detail younger than this is not given up to keep a longer history. */
const RECENT = 3_600_000;

/** Makes one sum that is due, and says whether there was any. Nothing before `oldest` is summed. */
export function sumNext(folder: Folder, now: number, oldest: number): boolean {
  for (let tier = 1; tier < TIERS.length; tier++) {
    const { span } = TIERS[tier];
    const startOf = ({ from }: Slice): number => Math.floor(from / span) * span;
    const done = new Set(folder.slices.filter((slice) => slice.tier >= tier).map(({ from }) => from));
    for (const from of new Set(folder.slices.filter((slice) => slice.tier < tier).map(startOf))) {
      const range = { from, to: from + span };
      if (done.has(from) || from < oldest || range.to + GRACE > now) continue;
      if (folder.open && folder.open.from < range.to) continue;
      const parts = folder.cover(range, tier - 1);
      if (parts.length > 1 && sum(folder, parts, from, tier)) return true;
    }
  }
  return false;
}

function sum(folder: Folder, parts: Slice[], from: number, tier: number): boolean {
  if (!folder.recording) return false;
  const reader = new SliceReader(new Profile());
  for (const part of parts) {
    const bytes = unlessGone(folder, part, () => readFileSync(folder.pathOf(part)));
    if (bytes) reader.read(bytes, folder.pathOf(part), TIERS[tier].width);
  }
  const { digest, tables, described = folder.recording } = reader;
  const last = Math.max(...parts.map((part) => part.last));
  const encoder = new StreamEncoder(tables, described, Math.max(from, described.startTime));
  digest.encode(encoder, -Infinity, Infinity);
  for (const note of digest.notes) encoder.note(note);
  encoder.count(last, digest.totals);
  encoder.end(last);
  const bytes = encoder.take();
  const path = folder.pathOf({ from, tier });
  try {
    writeWhole(path, bytes);
  } finally {
    rmSync(path + TEMPORARY, { force: true });
  }
  Object.assign(folder.add(from, tier), { bytes: bytes.length, last });
  utimesSync(path, last / 1e3, last / 1e3);
  return true;
}

/** A user may remove slices by hand. */
function unlessGone(folder: Folder, slice: Slice, read: () => Buffer): Buffer | undefined {
  try {
    return read();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    folder.remove(slice);
    return undefined;
  }
}

/** For lack of room, old detail goes first, where a sum has the same samples; then the oldest of all. */
export function retain(folders: readonly Folder[], { maxAge, maxBytes }: Limits, now: number): void {
  for (const folder of folders) {
    const expired = folder.slices.filter(({ from, to, tier }) => (tier === 0 ? to : from) <= now - maxAge);
    for (const slice of expired) if (slice !== folder.open) folder.remove(slice);
  }
  let excess = folders.reduce((sum, { room }) => sum + room, -maxBytes);
  const oldestFirst = (wanted: (slice: Slice) => boolean): [Folder, Slice][] =>
    (excess > 0 ? folders : [])
      .flatMap((folder) => folder.slices.filter(wanted).map((slice): [Folder, Slice] => [folder, slice]))
      .sort(([, a], [, b]) => a.from - b.from || b.tier - a.tier);
  const remove = (folder: Folder, slice: Slice): void => {
    if (slice === folder.open) folder.open = undefined;
    folder.remove(slice);
    excess -= roomOf(slice);
  };
  for (let tier = 1; tier < TIERS.length; tier++) {
    for (const [folder, sum] of oldestFirst((slice) => slice.tier === tier && slice.to < now - RECENT)) {
      if (excess <= 0) return;
      for (const part of folder.slices) if (part.tier < tier && contains(sum, part)) remove(folder, part);
    }
  }
  for (const [folder, slice] of oldestFirst(() => true)) {
    if (excess <= 0) return;
    remove(folder, slice);
  }
}
