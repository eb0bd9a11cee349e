import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Call, FunctionRow } from '../../src/model/wire';
import { amount, count } from '../format';
import { PERIODS, usePage, useQuery } from '../state/page';
import type { Update } from '../state/view-state';
import { Card, FunctionName, ShareCell } from './parts';

type Column = 'name' | 'self' | 'total';

const MAX_ROWS = 200;
const MAX_CALLS = 50;
const ORDERS: Record<Column, (a: FunctionRow, b: FunctionRow) => number> = {
  name: (a, b) => a.name.localeCompare(b.name),
  self: (a, b) => b.self - a.self,
  total: (a, b) => b.total - a.total,
};

export function Functions(): JSX.Element {
  const { filter, view, update, metric, search } = usePage();
  const { hideHost, reverse, sort = 'self' } = view;
  const query = { ...filter, hideHost, search, limit: MAX_ROWS };
  const reply = useQuery('functions', query, PERIODS.table)?.reply;
  const { functions = [], total = 0, count: all = 0 } = reply ?? {};
  const rows = functions.toSorted((a, b) => (reverse ? -1 : 1) * ORDERS[sort](a, b));
  const chosen = view.function ?? functions[0]?.name;
  const listed = rows.length < all ? `the largest ${count(rows.length)} of ${count(all)}` : count(all);

  // Hundreds of rows, which a zoom or a new overview need not rebuild.
  const body = useMemo(
    () => (
      <tbody>
        {rows.map((row) => (
          <tr key={row.name} class={row.name === chosen ? 'selected' : ''}>
            <FunctionCell row={row} update={update} />
            <td class="number muted">{amount(row.self, metric)}</td>
            <ShareCell part={row.self} whole={total} />
            <td class="number muted">{amount(row.total, metric)}</td>
            <ShareCell part={row.total} whole={total} />
          </tr>
        ))}
      </tbody>
    ),
    [reply, sort, reverse, chosen],
  );

  const heading = (column: Column, text: string): JSX.Element => {
    const direction = (column === 'name') === reverse ? 'descending' : 'ascending';
    const sorted = column === sort;
    return (
      <th
        class={column === 'name' ? '' : 'number'}
        colSpan={column === 'name' ? 1 : 2}
        aria-sort={sorted ? direction : undefined}
      >
        <button
          type="button"
          onClick={() => update({ sort: column === 'self' ? undefined : column, reverse: sorted && !reverse })}
        >
          {text} {sorted && <span aria-hidden="true">{direction === 'ascending' ? '↑' : '↓'}</span>}
        </button>
      </th>
    );
  };
  return (
    <Card title="Functions" hint={search ? `${listed} matching the search` : listed}>
      <div class="functions">
        <div>
          <table aria-label="Functions">
            <thead>
              <tr>
                {heading('name', 'Function')}
                {heading('self', 'Self')}
                {heading('total', 'Total')}
              </tr>
            </thead>
            {body}
          </table>
        </div>
        <div class="neighbours">{chosen !== undefined && <Neighbours name={chosen} />}</div>
      </div>
    </Card>
  );
}

function FunctionCell({ row, update }: { row: Call | FunctionRow; update: Update }): JSX.Element {
  return (
    <td>
      <button type="button" onClick={() => update({ function: row.name })}>
        <FunctionName text={row.name} kind={row.kind} />
      </button>
    </td>
  );
}

function Neighbours({ name }: { name: string }): JSX.Element | null {
  const { filter, view, update, metric } = usePage();
  const answered = useQuery('calls', { ...filter, hideHost: view.hideHost, name }, PERIODS.table);
  if (!answered) return null;
  const { query, reply } = answered;
  const table = (title: string, calls: Call[]): JSX.Element => (
    <table aria-label={title}>
      <thead>
        <tr>
          <th>{calls.length > 0 ? title : `No ${title.toLowerCase()}`}</th>
          <th class="number">{calls.length > 0 && 'Share'}</th>
        </tr>
      </thead>
      <tbody>
        {calls.slice(0, MAX_CALLS).map((call) => (
          <tr key={call.name}>
            <FunctionCell row={call} update={update} />
            <ShareCell part={call.value} whole={reply.total} />
          </tr>
        ))}
      </tbody>
    </table>
  );
  return (
    <>
      <h3>
        <FunctionName text={query.name} />
      </h3>
      <p class="note">
        {amount(reply.total, metric)} in all, {amount(reply.self, metric)} in itself
      </p>
      {table('Callers', reply.callers)}
      {table('Callees', reply.callees)}
    </>
  );
}
