import type { JSX } from 'preact';
import type { Metric } from '../../src/model/profile';
import { amount, baseName, share, splitName } from '../format';
import { PERIODS, usePage, useQuery } from '../state/page';
import { Card } from './parts';

const SHOWN = 3;
const HEADINGS: Record<Metric, [string, string]> = {
  cpu: ['Hot spots', 'time in the function itself and the host code that it calls'],
  alloc: ['Top allocators', 'bytes allocated, whether freed or not'],
  live: ['Top holders', 'bytes not yet freed, by the function that allocated them'],
};

/** The answer before any graph is read. Host frames are charged to their caller, which is the code one can change. */
export function HotSpots(): JSX.Element {
  const { filter, view, update, metric } = usePage();
  const reply = useQuery('functions', { ...filter, hideHost: true, limit: SHOWN }, PERIODS.table)?.reply;
  const { functions = [], total = 0 } = reply ?? {};
  const [title, hint] = HEADINGS[metric];
  return (
    <Card title={title} hint={hint}>
      <ul class="tiles">
        {functions
          .filter(({ self }) => self > 0)
          .slice(0, SHOWN)
          .map(({ name: text, self }) => {
            const { name, place } = splitName(text);
            const chosen = view.search === text;
            return (
              <li key={text}>
                <button
                  type="button"
                  aria-pressed={chosen}
                  title={`Find ${text} in the flame graph`}
                  onClick={() => update(chosen ? { search: '' } : { search: text, function: text, zoom: [] })}
                >
                  <strong>{share(self, total)}</strong>
                  <b class="clip">{name}</b>
                  <span class="clip muted">{[amount(self, metric), baseName(place)].filter(Boolean).join(' · ')}</span>
                </button>
              </li>
            );
          })}
        {reply && total === 0 && <li class="muted">Nothing in this selection.</li>}
      </ul>
    </Card>
  );
}
