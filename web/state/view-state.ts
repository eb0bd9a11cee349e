import { useCallback, useEffect, useRef, useState } from 'preact/hooks';
import type { Metric } from '../../src/model/profile';
import { toParameters } from './parameters';

/** All that the reader has chosen. It is kept in the address's fragment. */
export interface ViewState {
  /** Shows the store, and not what the daemon holds in memory. */
  history: boolean;
  service?: string;
  metric?: Metric;
  pid?: number;
  thread?: number;
  zone: string[];
  /** The range dragged on a chart. */
  from?: number;
  to?: number;
  /** What the selection is compared with. */
  beforeFrom?: number;
  beforeTo?: number;
  beforePid?: number;
  absolute: boolean;
  /** How many milliseconds the charts span. */
  last?: number;
  /** The time at which the page stands still. */
  paused?: number;
  zoom: string[];
  search: string;
  bottomUp: boolean;
  hideHost: boolean;
  /** The function whose callers and callees are shown. */
  function?: string;
  sort?: 'total' | 'name';
  reverse: boolean;
}

export type Update = (change: Partial<ViewState>, history?: 'push' | 'replace') => void;

/** Browsers limit an address's length, so a deeper zoom is restored only this far. */
const MAX_ZOOM_IN_ADDRESS = 500;

function parse(fragment: string): ViewState {
  const parameters = new URLSearchParams(fragment.slice(1));
  const number = (name: string): number | undefined => {
    const value = Number(parameters.get(name) || Number.NaN);
    return Number.isFinite(value) && value >= 0 ? value : undefined;
  };
  const choice = <Choice extends string>(name: string, ...choices: Choice[]): Choice | undefined =>
    choices.find((known) => known === parameters.get(name));
  return {
    history: parameters.get('history') === 'true',
    service: parameters.get('service') || undefined,
    metric: choice('metric', 'cpu', 'alloc', 'live'),
    pid: number('pid'),
    thread: number('thread'),
    zone: parameters.getAll('zone'),
    from: number('from'),
    to: number('to'),
    beforeFrom: number('beforeFrom'),
    beforeTo: number('beforeTo'),
    beforePid: number('beforePid'),
    absolute: parameters.get('absolute') === 'true',
    last: number('last') || undefined,
    paused: number('paused'),
    search: parameters.get('search') ?? '',
    bottomUp: parameters.get('bottomUp') === 'true',
    hideHost: parameters.get('hideHost') === 'true',
    function: parameters.get('function') ?? undefined,
    sort: choice('sort', 'total', 'name'),
    reverse: parameters.get('reverse') === 'true',
    zoom: parameters.getAll('zoom'),
  };
}

/** `opening` applies when the address has no fragment. */
export function useViewState(opening: Partial<ViewState>): [ViewState, Update] {
  const read = (): ViewState => ({ ...parse(location.hash), ...(!location.href.includes('#') && opening) });
  const [view, setView] = useState(read);
  const latest = useRef(view);
  latest.current = view;

  useEffect(() => {
    const onNavigation = (): void => setView(read());
    addEventListener('popstate', onNavigation);
    return () => removeEventListener('popstate', onNavigation);
  }, []);

  const update = useCallback<Update>((change, how = 'push') => {
    const next = { ...latest.current, ...change };
    latest.current = next;
    setView(next);
    const fragment = `#${toParameters({ ...next, zoom: next.zoom.slice(0, MAX_ZOOM_IN_ADDRESS) })}`;
    if (fragment !== (location.hash || '#')) history[`${how}State`](null, '', fragment);
  }, []);
  return [view, update];
}
