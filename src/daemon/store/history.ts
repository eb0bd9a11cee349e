import { readFile } from 'node:fs/promises';
import { ROW } from '../../model/buckets';
import { ProfctlError } from '../../model/errors';
import { type HeapLog, logCollection } from '../../model/heap-log';
import { LeakWatch } from '../../model/leak-watch';
import { INVALID_OPTION } from '../../model/options';
import type { Recording } from '../../model/recording';
import { isSelected } from '../../model/selection';
import { listServices } from '../../model/service-list';
import { newTrack, Timeline, type Track } from '../../model/timeline';
import type { Filter, ServicesReply, TimeRange } from '../../model/wire';
import type { Folder, Slice } from './folder';
import { TIERS } from './layout';
import { SliceReader } from './slice-reader';
import type { Store } from './store';

/** In bytes of slices: past the first, each slice is read as one bucket; past the second, a query is refused. */
const SIZES = { detailed: 48 * 2 ** 20, most: 256 * 2 ** 20 };
/** A page asks several things about one range, or about two. */
const CACHE = { entries: 2, lifetime: 30_000 };

type Described = Folder & { recording: Recording };
type Plan = { folder: Described; slices: Slice[] }[];

/** Reads the part of a store that a filter names into a timeline, so that every query works on it. */
export class History {
  private readonly cache = new Map<string, Promise<Timeline>>();

  constructor(private readonly store: Store) {}

  services(filter: Filter): ServicesReply {
    const folders = this.select(filter);
    const spans = folders.map(({ recording, range, recorded }) => ({ recording, ...range, ended: !recorded }));
    return listServices(spans, this.rangeOf(filter, folders));
  }

  /** The timeline, and the filter to ask it with. */
  async read<Query extends Filter>(filter: Query): Promise<[Timeline, Query]> {
    const folders = this.select(filter);
    const range = this.rangeOf(filter, folders);
    const plan = planOf(folders, range);
    const files = plan.flatMap(({ folder, slices }) => slices.map((slice) => [folder.pathOf(slice), slice.bytes]));
    const key = JSON.stringify([range.to, files]);
    const timeline = this.cache.get(key) ?? this.remember(key, load(plan, range));
    try {
      return [await timeline, { ...filter, ...range }];
    } catch (error) {
      this.cache.delete(key);
      // Retention may have taken a slice meanwhile, whose samples a sum still has.
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return this.read(filter);
      throw error;
    }
  }

  private remember(key: string, timeline: Promise<Timeline>): Promise<Timeline> {
    for (const old of [...this.cache.keys()].slice(0, 1 - CACHE.entries)) this.cache.delete(old);
    this.cache.set(key, timeline);
    setTimeout(() => this.cache.delete(key), CACHE.lifetime).unref();
    return timeline;
  }

  private select(filter: Filter): Described[] {
    return this.store.folders
      .filter((it): it is Described => it.slices.length > 0 && !!it.recording && isSelected(it.recording, filter))
      .sort((a, b) => a.recording.startTime - b.recording.startTime);
  }

  private rangeOf({ from, to = Infinity, last = Infinity }: Filter, folders: Folder[]): TimeRange {
    const end = folders.reduce((most, { range }) => Math.max(most, range.to), 0);
    return { from: from ?? Math.max(0, Math.min(to, end) - last), to };
  }
}

function planOf(folders: Described[], range: TimeRange): Plan {
  const ranges = folders.map((folder) => folder.range);
  const from = ranges.reduce((least, it) => Math.min(least, it.from), Infinity);
  const to = ranges.reduce((most, it) => Math.max(most, it.to), 0);
  const length = Math.min(to, range.to) - Math.max(from, range.from);
  const coarsest = TIERS.findLastIndex(({ serves }) => length > serves);
  return folders.map((folder) => ({ folder, slices: folder.cover(range, coarsest) })).filter((it) => it.slices.length);
}

async function load(plan: Plan, range: TimeRange): Promise<Timeline> {
  const size = plan.flatMap(({ slices }) => slices).reduce((sum, { bytes }) => sum + bytes, 0);
  if (size > SIZES.most) {
    throw new ProfctlError(
      INVALID_OPTION,
      'that is too much history to read at once; give a shorter range, a service or a pid',
    );
  }
  const widthOf = ({ tier }: Slice): number => TIERS[tier][tier > 0 && size > SIZES.detailed ? 'span' : 'width'];
  const timeline = Object.assign(new Timeline(), { live: true });
  for (const { folder, slices } of plan) {
    const reader = new SliceReader(timeline.tables, range.to);
    const heaps = new Map<number, HeapLog>();
    for (const slice of slices) {
      const path = folder.pathOf(slice);
      const bytes = await readFile(path).catch((error) => {
        if (error.code === 'ENOENT') folder.remove(slice);
        throw error;
      });
      reader.read(bytes, path, widthOf(slice));
      if (widthOf(slice) > TIERS[slice.tier].width) reader.compact(slice.from);
      for (const collection of reader.digest.collections.splice(0)) {
        const { threadId, time } = collection;
        const heap = heaps.get(threadId) ?? { threadId, spans: [], closed: false };
        heaps.set(threadId, heap);
        logCollection(heap, time, widthOf(slice), collection);
      }
    }
    for (const note of reader.digest.notes) timeline.warn(note);
    timeline.tracks.push({ ...trackOf(folder, reader), heaps: [...heaps.values()] });
  }
  return timeline;
}

function trackOf({ recording, recorded }: Described, { digest: { cpu, alloc, held, totals } }: SliceReader): Track {
  let received = 0;
  for (const { rows } of cpu) for (let at = 0; at < rows.length; at += ROW) received += rows[at + 2];
  const track = newTrack({ ...recording, totals: { ...totals, weight: received }, weightAtTotals: received });
  const leaks = recording.attributes.memory ? new LeakWatch(0) : null;
  return { ...track, cpu, alloc, live: held.slice(-1), leaks, received, closed: !recorded };
}
