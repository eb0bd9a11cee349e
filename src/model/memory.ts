import type { Frame } from './frame';
import { LeakTracker, type Suspect } from './leak-tracker';
import { type Block, type Collection, NO_ORIGIN, type Tally } from './memory-events';
import { PairTable } from './pair-table';
import type { Labels } from './profile';
import type { Recording } from './recording';
import { INTERNAL, Sites } from './sites';
import type { StackTree } from './stack-tree';
import { NO_LABELS, TallyTable } from './tally-table';

/** In milliseconds. */
export interface Pauses {
  count: number;
  total: number;
  longest: number;
}

/** One thread's heap. */
export interface Heap {
  readonly recording: Recording;
  readonly threadId: number;
  readonly leaks: LeakTracker;
  /** The latest collection that came with sizes. */
  measured?: Collection;
  peakUsed: number;
  /** The weight of its sampled blocks that are not yet freed. */
  live: number;
  /** Whether garbage was collected at the stop. */
  collectedAtStop: boolean;
}

export const isExact = ({ attributes }: Recording): boolean => attributes.memory === 'exact';

const noPauses = (): Pauses => ({ count: 0, total: 0, longest: 0 });

/** A profile's memory events by site, and its garbage collections. */
export class Memory {
  readonly sites: Sites;
  readonly pauses = { minor: noPauses(), major: noPauses(), final: noPauses() };
  /** Whether samples stand in for exact tallies that the recording's file has. */
  lacksTallies = false;
  private readonly table = new TallyTable();
  private readonly heapsByRecording = new Map<Recording, Map<number, Heap>>();
  /** Pairs of a site and a label set, so that leaks can be sought in one zone after reading. */
  private readonly leakKeys = new PairTable();
  private wanted: (labels: number) => boolean = () => true;

  constructor(
    frames: readonly Frame[],
    stacks: StackTree,
    private readonly labels: readonly Labels[],
  ) {
    this.sites = new Sites(frames, stacks);
  }

  get heaps(): Heap[] {
    return [...this.heapsByRecording.values()].flatMap((heaps) => [...heaps.values()]);
  }

  allocate(recording: Recording, block: Block): void {
    const site = this.sites.ofStack(block.stack, recording);
    const heap = this.heapOf(recording, this.labels[block.labels].threadId);
    heap.live += block.weight;
    heap.leaks.allocate(this.leakKeys.intern(site, block.labels), block);
    if (isExact(recording)) return;
    const count = countOf(block);
    this.table.add({ kind: 'alloc', site, origin: NO_ORIGIN, count, gained: block.weight, lost: 0 }, block.labels);
  }

  free(recording: Recording, time: number, block: Block): void {
    const origin = this.sites.ofStack(block.stack, recording);
    const heap = this.heapOf(recording, this.labels[block.labels].threadId);
    heap.live -= block.weight;
    heap.leaks.free(this.leakKeys.intern(origin, block.labels), block, time);
    if (isExact(recording)) return;
    const count = countOf(block);
    this.table.add({ kind: 'free', site: INTERNAL, origin, count, gained: 0, lost: block.weight }, block.labels);
  }

  /** The tally's site and origin are frames. */
  tally(recording: Recording, tally: Tally): void {
    const site = this.sites.ofFrame(tally.site, recording);
    const origin = tally.origin === NO_ORIGIN ? NO_ORIGIN : this.sites.ofFrame(tally.origin, recording);
    this.table.add({ ...tally, site, origin }, NO_LABELS);
  }

  collect(recording: Recording, collection: Collection): void {
    const heap = this.heapOf(recording, collection.threadId);
    heap.leaks.collect(collection);
    heap.peakUsed = Math.max(heap.peakUsed, collection.heapUsed);
    if (collection.heapUsed > 0 || collection.heapSize > 0) heap.measured = collection;
    if (collection.kind === 'final') heap.collectedAtStop = true;
    if (collection.kind === 'none') return;
    const pauses = this.pauses[collection.kind];
    pauses.count++;
    pauses.total += collection.pause / 1e3;
    pauses.longest = Math.max(pauses.longest, collection.pause / 1e3);
  }

  /** Drops the sampled blocks whose labels are not wanted. */
  keep(wanted: (labels: number) => boolean): void {
    const earlier = this.wanted;
    this.wanted = (labels) => earlier(labels) && wanted(labels);
  }

  /** Their sites and origins are ids in `sites`. */
  tallies(): Tally[] {
    return this.table.rows(this.wanted);
  }

  /** Each heap is judged alone, and a site that leaks in several is summed. */
  suspects(): Suspect<number>[] {
    const { leakKeys, wanted } = this;
    const siteOf = (key: number): number | undefined =>
      wanted(leakKeys.second(key)) ? leakKeys.first(key) : undefined;
    const sums = new Map<number, Suspect<number>>();
    for (const { site, bytes, bytesPerSecond } of this.heaps.flatMap(({ leaks }) => leaks.suspects(siteOf))) {
      const sum = sums.get(site) ?? { site, bytes: 0, bytesPerSecond: 0 };
      sum.bytes += bytes;
      sum.bytesPerSecond += bytesPerSecond;
      sums.set(site, sum);
    }
    return [...sums.values()];
  }

  private heapOf(recording: Recording, threadId: number): Heap {
    const heaps = this.heapsByRecording.get(recording) ?? new Map<number, Heap>();
    let heap = heaps.get(threadId);
    if (!heap) {
      const leaks = new LeakTracker(Number(recording.attributes.memoryInterval) || 0);
      heap = { recording, threadId, leaks, peakUsed: 0, live: 0, collectedAtStop: false };
      this.heapsByRecording.set(recording, heaps.set(threadId, heap));
    }
    return heap;
  }
}

/** How many blocks a sampled one stands for. */
export function countOf({ weight, size }: Block): number {
  return size > 0 ? weight / size : 1;
}
