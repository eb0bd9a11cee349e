/** In the order of their numbers in the stream. `unheard` says that for its `reason`, some events were only polled for. */
export const TRACE_EVENT_KINDS = ['started', 'completed', 'aborted', 'flushes', 'unheard'] as const;
export type TraceEventKind = (typeof TRACE_EVENT_KINDS)[number];

/** Something that LuaJIT's compiler did `count` times. */
export interface TraceEvents {
  readonly kind: TraceEventKind;
  readonly count: number;
  /** The frames where the trace began and where it was given up, if they are known. */
  readonly start: number | undefined;
  readonly place: number | undefined;
  readonly reason: string;
}

/** Trace events summed, so that its size does not follow the length of the run. */
export class TraceLog {
  private readonly sums = new Map<string, TraceEvents>();

  add(events: TraceEvents): void {
    const key = JSON.stringify([events.kind, events.start, events.place, events.reason]);
    this.sums.set(key, { ...events, count: events.count + (this.sums.get(key)?.count ?? 0) });
  }

  rows(): TraceEvents[] {
    return [...this.sums.values()];
  }
}
