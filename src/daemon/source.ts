import { answer } from '../model/answer';
import { compareAcross, filterBefore } from '../model/compare';
import { ProfctlError } from '../model/errors';
import { INVALID_OPTION } from '../model/options';
import type { Timeline } from '../model/timeline';
import type { CompareQuery, Filter, Overview, QueryName } from '../model/wire';
import { History } from './store/history';
import type { Store } from './store/store';

/** Answers each query from memory or from the store, whichever its filter asks for. */
export class Source {
  private readonly history: History | undefined;
  private readonly started = Date.now();

  /** `spent` hears how long each answer took to work out. */
  constructor(
    private readonly timeline: Timeline,
    private readonly store: Store | undefined,
    private readonly spent: (milliseconds: number) => void,
  ) {
    this.history = store && new History(store);
  }

  isStored({ history, service, from = Infinity, to = Infinity }: Filter): boolean {
    if (history && !this.store) {
      throw new ProfctlError(INVALID_OPTION, 'this daemon keeps no history; run "profctl serve --store DIR"');
    }
    return !!this.store && (history ?? (service !== undefined || Math.min(from, to) < this.started));
  }

  async read<Query extends Filter>(filter: Query): Promise<[Timeline, Query]> {
    return this.isStored(filter) && this.history ? this.history.read(filter) : [this.timeline, filter];
  }

  async answer(name: QueryName, query: Filter): Promise<unknown> {
    if (name === 'services' && this.history && query.history !== false) return this.history.services(query);
    const before = name === 'compare' ? await this.read(filterBefore(query as CompareQuery)) : undefined;
    const [timeline, filter] = await this.read(query);
    const start = performance.now();
    const reply = before ? compareAcross(...before, timeline, filter as CompareQuery) : answer(timeline, name, filter);
    this.spent(performance.now() - start);
    return reply;
  }

  withStatus(overview: Overview): Overview {
    const store = this.store?.status();
    return { ...overview, store, warnings: [...(store?.problem ? [store.problem] : []), ...overview.warnings] };
  }
}
