import type { JSX } from 'preact';
import type { Overview, PushStatus, Target } from '../../src/model/wire';
import { baseName, bytes, count } from '../format';
import { usePage } from '../state/page';

/** How far the numbers above can be trusted. */
export function StatusBar({ shown }: { shown: Overview }): JSX.Element | null {
  const { overview, view, metric } = usePage();
  const targets = shown.targets.filter(({ pid, clock }) => clock && (view.pid ?? pid) === pid);
  if (targets.length === 0) return null;
  const sum = (field: 'samples' | 'dropped' | 'missed' | 'memoryDropped'): number =>
    targets.reduce((total, target) => total + target[field], 0);
  const spread = (field: keyof Pick<Target, 'rate' | 'interval'>, show: (value: number) => string): string => {
    const values = targets.flatMap((target) => target[field] || []);
    if (values.length === 0) return '–';
    return [...new Set([Math.min(...values), Math.max(...values)].map(show))].join(' to ');
  };
  const [dropped, missed, memoryDropped] = [sum('dropped'), sum('missed'), sum('memoryDropped')];
  return (
    <footer class="status-bar">
      <span>
        Clock <b>{[...new Set(targets.map(({ clock }) => clock))].join(', ')}</b>
      </span>
      <span>
        Interval <b>{spread('interval', String)} ms</b>
      </span>
      <span title="Samples really taken in each second of sampled time">
        Real rate <b>{spread('rate', count)} Hz</b>
      </span>
      <span>
        Samples <b>{count(sum('samples'))}</b>
      </span>
      <span title="Samples that the target could not keep">
        Dropped <b class={dropped > 0 ? 'bad' : ''}>{count(dropped)}</b>
      </span>
      {missed > 0 && (
        <span title="The daemon fell behind. If the recording has a file, that has these samples.">
          Missed by this page <b class="bad">{count(missed)}</b>
        </span>
      )}
      {memoryDropped > 0 && (
        <span>
          Allocations dropped <b class="bad">{bytes(memoryDropped)}</b>
        </span>
      )}
      {metric !== 'cpu' && <span>Bytes are estimated from sampled allocations</span>}
      <span class="push clip">{overview.files.map(baseName).join(', ')}</span>
      {overview.store && (
        <span>
          Stored <b class={overview.store.problem ? 'bad' : ''}>{bytes(overview.store.bytes)}</b>
        </span>
      )}
      {overview.push && <Pushes {...overview.push} />}
    </footer>
  );
}

function Pushes({ url, sent, queued, rejected, dropped, failure }: PushStatus): JSX.Element {
  return (
    <span title={`Profiles for ${url}`}>
      Pushed <b>{count(sent)}</b>
      {failure && <b class="bad">, {count(queued)} waiting</b>}
      {rejected + dropped > 0 && <b class="bad">, {count(rejected + dropped)} lost</b>}
    </span>
  );
}
