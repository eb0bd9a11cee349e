import type { JSX } from 'preact';
import { NO_ZONE } from '../../src/model/wire';
import { zoneColour } from '../colours';
import { amount, count } from '../format';
import { PERIODS, usePage, useQuery } from '../state/page';
import { Card, ShareCell, Swatch } from './parts';

const MAX_ROWS = 300;
const MAX_INDENT = 8;

export function ZoneTable(): JSX.Element {
  const { filter, view, update, metric } = usePage();
  const reply = useQuery('zones', { ...filter, zone: undefined }, PERIODS.table)?.reply;
  const { zones = [], total: whole = 0 } = reply ?? {};
  if (zones.every(({ path }) => path[0] === NO_ZONE)) {
    return (
      <Card title="Zones">
        {reply && (
          <p class="note">
            No zones here. Name parts of your program with <code>zone.run('checkout', fn)</code> to see what each costs.
          </p>
        )}
      </Card>
    );
  }

  // Outermost zones share a chart, so they get the most distinct colours.
  for (const { path } of zones) if (path.length === 1) zoneColour(path);
  const chosen = JSON.stringify(view.zone);
  // A parent is at least as large as its children, and the sort is stable, so the tree stays whole.
  const largest = new Set(zones.toSorted((a, b) => b.total - a.total).slice(0, MAX_ROWS));
  return (
    <Card title="Zones" hint="click one to filter">
      <table class="zones">
        <thead>
          <tr>
            <th>Zone</th>
            <th class="number">Total</th>
            <th class="number share">Share</th>
          </tr>
        </thead>
        <tbody>
          {zones
            .filter((zone) => largest.has(zone))
            .map(({ path, total, self }) => {
              const key = JSON.stringify(path);
              const selected = key === chosen;
              return (
                <tr key={key} class={selected ? 'selected' : ''}>
                  <td>
                    <button
                      type="button"
                      aria-pressed={selected}
                      title={`${path.join(' › ')}: ${amount(self, metric)} outside its inner zones`}
                      style={{ paddingLeft: `${12 * Math.min(MAX_INDENT, path.length - 1)}px` }}
                      onClick={() => update({ zone: selected ? [] : path })}
                    >
                      <Swatch colour={zoneColour(path)} />
                      <span class="clip">{path.at(-1)}</span>
                    </button>
                  </td>
                  <td class="number muted">{amount(total, metric)}</td>
                  <ShareCell part={total} whole={whole} />
                </tr>
              );
            })}
        </tbody>
      </table>
      {zones.length > MAX_ROWS && <p class="note">{count(zones.length - MAX_ROWS)} smaller zones are not listed.</p>}
    </Card>
  );
}
