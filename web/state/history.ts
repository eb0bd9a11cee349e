import type { Overview, Service, TimeRange } from '../../src/model/wire';
import type { ViewState } from './view-state';

export const OPENING_SPAN = 3_600_000;
const SHORTEST_SPAN = 1000;

/** What was chosen in one place or time, and would select nothing in another. */
export const CLEARED: Partial<ViewState> = { pid: undefined, thread: undefined, zone: [], zoom: [] };
export const NO_RANGE: Partial<ViewState> = { from: undefined, to: undefined };
export const NO_BASELINE: Partial<ViewState> = {
  beforeFrom: undefined,
  beforeTo: undefined,
  beforePid: undefined,
  absolute: false,
};

/** Makes the charts span this range, and stand still. */
export function spanning({ from, to }: TimeRange): Partial<ViewState> {
  const paused = Math.ceil(to);
  return { ...NO_RANGE, paused, last: Math.max(SHORTEST_SPAN, paused - Math.floor(from)) };
}

/** The last hour of a range, or all of it if that is less. */
export function endOf({ from, to }: TimeRange): Partial<ViewState> {
  return spanning({ from: Math.max(from, to - OPENING_SPAN), to });
}

/** What the charts span in history. */
export function windowOf({ store }: Overview, { paused, last = OPENING_SPAN }: ViewState): TimeRange {
  const to = paused ?? store?.range?.to ?? 0;
  return { from: Math.max(0, to - last), to };
}

export const overlaps = (a: TimeRange, b: TimeRange): boolean => a.from <= b.to && b.from <= a.to;

export const chosenServices = (services: Service[], { service }: ViewState): Service[] =>
  services.filter(({ name }) => (service ?? name) === name);
