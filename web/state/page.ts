import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Metric } from '../../src/model/profile';
import type { Filter, Overview, Query, QueryName, TimeRange } from '../../src/model/wire';
import { type Answered, type Feed, useAnswer } from './feed';
import { windowOf } from './history';
import type { Update, ViewState } from './view-state';

export interface Baseline extends TimeRange {
  pid: number | undefined;
}

/** What every panel works from. */
export interface Page {
  feed: Feed;
  overview: Overview;
  view: ViewState;
  update: Update;
  metric: Metric;
  /** For the time charts, which keep showing what lies around the selected range. */
  span: Filter;
  /** For all else. */
  filter: Filter;
  /** What the filter's selection is compared with. */
  baseline: Baseline | undefined;
  search: string | undefined;
}

/** Milliseconds between refreshes. Tables are slower, so that they can be read. */
export const PERIODS = { graph: 150, overview: 300, chart: 500, table: 1000, history: 5000 };

/** The daemon's limit, which a function's whole name can pass. */
const MAX_SEARCH = 1000;

export const PageContext = createContext<Page | undefined>(undefined);

export function pageOf(feed: Feed, overview: Overview, chosen: ViewState, update: Update): Page {
  // An address may come from a daemon that had a store.
  const history = chosen.history && overview.store !== undefined;
  const view = { ...chosen, history, service: history ? chosen.service : undefined };
  const { service, pid, thread, zone, last, paused, from, to, beforeFrom, beforeTo } = view;
  const metric = view.metric ?? overview.metrics[0] ?? 'cpu';
  const subject: Filter = {
    ...(overview.store && { history, service }),
    metric,
    pid,
    thread,
    zone: zone.length > 0 ? zone : undefined,
  };
  const recent = paused === undefined ? { last } : { from: last && Math.max(0, paused - last), to: paused };
  const span = { ...subject, ...(history ? windowOf(overview, view) : recent) };
  const filter = from === undefined && to === undefined ? span : { ...subject, from, to };
  const compares = beforeFrom !== undefined && beforeTo !== undefined;
  const baseline = compares ? { from: beforeFrom, to: beforeTo, pid: view.beforePid } : undefined;
  return {
    feed,
    overview,
    view,
    update,
    metric,
    span,
    filter,
    baseline,
    search: view.search.slice(0, MAX_SEARCH) || undefined,
  };
}

export function usePage(): Page {
  return useContext(PageContext) as Page;
}

export function useQuery<Name extends QueryName>(
  name: Name,
  query: Query<Name>,
  period: number,
): Answered<Name> | undefined {
  const { feed, view } = usePage();
  return useAnswer(feed, name, query, view.paused === undefined ? period : Number.POSITIVE_INFINITY);
}
