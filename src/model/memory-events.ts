// Times are in microseconds since the recording's start.

/** A sampled allocation. It stands for `weight` bytes, and so for `weight / size` blocks. */
export interface Block {
  readonly born: number;
  readonly labels: number;
  readonly stack: number;
  readonly size: number;
  readonly weight: number;
  readonly offHeap: boolean;
}

/** In the order of their numbers in the stream. */
export const EVENT_KINDS = ['alloc', 'realloc', 'free'] as const;
export type EventKind = (typeof EVENT_KINDS)[number];

/** The origin of an allocation, and of a block that is older than the recording. */
export const NO_ORIGIN = -1;

/** `count` events at `site` made blocks of `gained` bytes, and ended blocks of `lost` bytes that `origin` had made. */
export interface Tally {
  readonly kind: EventKind;
  readonly site: number;
  readonly origin: number;
  readonly count: number;
  readonly gained: number;
  readonly lost: number;
}

/** In the order of their numbers in the stream. `final` is forced at the stop, and `none` only measures the heap. */
export const COLLECTION_KINDS = ['none', 'minor', 'major', 'final'] as const;

/** A garbage collection that has ended. The sizes are all 0 if they were not measured. */
export interface Collection {
  readonly time: number;
  readonly threadId: number;
  readonly kind: (typeof COLLECTION_KINDS)[number];
  readonly pause: number;
  readonly heapUsed: number;
  readonly heapSize: number;
  readonly external: number;
}
