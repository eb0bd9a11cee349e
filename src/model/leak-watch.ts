import { Interner } from './interner';
import { LeakTracker, type Suspect, type TrackerData } from './leak-tracker';
import type { Block, Collection } from './memory-events';

/** Each takes 2 KiB. */
const MAX_PLACES = 2000;

/** Where a block was made. It holds no id, so it outlives the tables. */
export interface Place {
  site: string;
  threadId: number;
  zone: readonly string[];
}

export interface LeakWatchData {
  places: (Place | null)[];
  heaps: [number, TrackerData][];
}

const keyOf = ({ site, threadId, zone }: Place): string => JSON.stringify([site, threadId, zone]);

/** Seeks leaks in the heaps of one recording, from the first event that it sees: what came before is not known. */
export class LeakWatch {
  /** Whether there were more places than are watched. */
  overflowed = false;
  private readonly keys = new Interner<Place>(keyOf);
  private places: (Place | null)[] = this.keys.values;
  private heaps = new Map<number, LeakTracker>();
  private origin: number | undefined;

  /** `interval` is the mean number of bytes between samples. */
  constructor(private readonly interval: number) {}

  get size(): number {
    return this.places.length + this.heaps.size;
  }

  allocate(place: Place, block: Block): void {
    const key = this.places.length < MAX_PLACES ? this.keys.intern(place) : this.keys.find(place);
    if (key === undefined) this.overflowed = true;
    else this.heapOf(place.threadId).allocate(key, { ...block, born: this.since(block.born) });
  }

  free(place: Place, block: Block, time: number): void {
    const key = this.keys.find(place);
    if (key === undefined) return;
    this.heapOf(place.threadId).free(key, { ...block, born: this.since(block.born) }, this.since(time));
  }

  collect(collection: Collection): void {
    this.heaps.get(collection.threadId)?.collect({ ...collection, time: this.since(collection.time) });
  }

  suspects(wanted: (place: Place) => boolean): Suspect<string>[] {
    const sites = this.places.map((place) => (place && wanted(place) ? place.site : undefined));
    return [...this.heaps.values()].flatMap((heap) => heap.suspects((key) => sites[key]));
  }

  save(wanted: (place: Place) => boolean = () => true): LeakWatchData {
    return {
      places: this.places.map((place) => (place && wanted(place) ? place : null)),
      heaps: [...this.heaps].map(([threadId, heap]) => [threadId, heap.save()]),
    };
  }

  /** The result can be asked, but not fed. */
  static restore({ places, heaps }: LeakWatchData): LeakWatch {
    const watch = new LeakWatch(0);
    watch.places = places;
    watch.heaps = new Map(heaps.map(([threadId, data]) => [threadId, LeakTracker.restore(data)]));
    return watch;
  }

  private since(time: number): number {
    this.origin ??= time;
    return Math.max(0, time - this.origin);
  }

  private heapOf(threadId: number): LeakTracker {
    const heap = this.heaps.get(threadId) ?? new LeakTracker(this.interval);
    this.heaps.set(threadId, heap);
    return heap;
  }
}
