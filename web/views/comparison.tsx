import type { JSX } from 'preact';
import type { CompareReply, FunctionChangeRow, TimeRange } from '../../src/model/wire';
import { period, points } from '../format';
import { NO_BASELINE, NO_RANGE, windowOf } from '../state/history';
import { type Baseline, usePage } from '../state/page';
import { Card, FunctionName } from './parts';

/** Makes the selected range the one before. */
export function CompareButton(): JSX.Element | null {
  const { overview, view, update, baseline } = usePage();
  if (baseline || !(view.history || overview.range)) return null;
  const { from, to, pid } = view;
  const selected = from !== undefined && to !== undefined;
  return (
    <button
      type="button"
      class="button"
      aria-disabled={!selected}
      title={selected ? 'Compare this range with another' : 'First drag across a chart, to select the range before'}
      onClick={() => selected && update({ ...NO_RANGE, beforeFrom: from, beforeTo: to, beforePid: pid, zoom: [] })}
    >
      Compare
    </button>
  );
}

export function ComparisonBar({ baseline }: { baseline: Baseline }): JSX.Element {
  const { overview, view, update } = usePage();
  const { from, to, pid, absolute } = view;
  const selected = from !== undefined && to !== undefined;
  const describe = (range: TimeRange, pid: number | undefined): string =>
    period(range) + (pid === undefined ? '' : `, process ${pid}`);
  const rest = view.history ? describe(windowOf(overview, view), pid) : 'the whole chart';
  const swap = (): void =>
    update({ from: baseline.from, to: baseline.to, pid: baseline.pid, beforeFrom: from, beforeTo: to, beforePid: pid });
  return (
    <Card title="Comparison" hint={selected ? undefined : 'now drag across a chart, to select the range after'}>
      <div class="row comparison">
        <span class="side before">
          Before <b>{describe(baseline, baseline.pid)}</b>
        </span>
        <span class="side">
          After <b>{selected ? describe({ from, to }, pid) : rest}</b>
        </span>
        <label class="push" title="For ranges of equal length, or that did the same work">
          <input type="checkbox" checked={absolute} onChange={() => update({ absolute: !absolute })} />
          Amounts, not shares
        </label>
        {selected && (
          <button type="button" class="button" onClick={swap}>
            Swap
          </button>
        )}
        <button type="button" class="button" onClick={() => update(NO_BASELINE)}>
          End comparison
        </button>
      </div>
    </Card>
  );
}

export function Changes({ reply }: { reply: CompareReply }): JSX.Element {
  const { update, search = '' } = usePage();
  const rows = reply.functions.filter(({ name }) => name.toLowerCase().includes(search.toLowerCase()));
  return (
    <Card title="Changes" hint="by self value, in percentage points; grey is within sampling noise">
      <div class="changes">
        <table>
          <thead>
            <tr>
              <th>Function</th>
              {['Self before', 'Self after', 'Self change', 'Total change'].map((heading) => (
                <th class="number" key={heading}>
                  {heading}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {rows.map(({ name, status, self, total }) => (
              <tr key={name}>
                <td>
                  <button type="button" onClick={() => update({ search: search === name ? '' : name, zoom: [] })}>
                    <FunctionName text={name} />
                    {status !== 'kept' && <span class="muted">{status}</span>}
                  </button>
                </td>
                <td class="number">{self.before.toFixed(1)}%</td>
                <td class="number">{self.after.toFixed(1)}%</td>
                <ChangeCell {...self} />
                <ChangeCell {...total} />
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </Card>
  );
}

function ChangeCell({ change, noise }: FunctionChangeRow['self']): JSX.Element {
  return <td class={`number ${noise ? 'muted' : change > 0 ? 'bad' : 'shrank'}`}>{points(change)}</td>;
}
