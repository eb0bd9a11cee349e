import { compare } from './compare';
import { flame } from './flame';
import { calls, functions } from './function-table';
import { memory } from './memory-series';
import { overview } from './overview';
import { series, zones } from './series';
import { services } from './service-list';
import type { Timeline } from './timeline';
import type { Query, QueryName, Reply } from './wire';

const QUERIES: { [Name in QueryName]: (timeline: Timeline, query: Query<Name>) => Reply<Name> } = {
  overview,
  series,
  zones,
  flame,
  functions,
  calls,
  memory,
  services,
  compare,
};

/** The daemon answers over HTTP with this, and a standalone page calls it in the browser. */
export function answer<Name extends QueryName>(timeline: Timeline, name: Name, query: Query<Name>): Reply<Name> {
  return QUERIES[name](timeline, query);
}
