import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { changeColour, colourOf } from '../../src/model/palette';
import { amount, share } from '../format';
import { PERIODS, usePage, useQuery } from '../state/page';
import { useWidth } from '../use-width';
import { Changes } from '../views/comparison';
import { Card, Segments, Swatch } from '../views/parts';
import { isComparison } from './boxes';
import { MATCH_COLOUR } from './draw';
import { FlameGraph } from './flame-graph';

const DIRECTIONS: [boolean, string][] = [
  [false, 'Top down'],
  [true, 'Bottom up'],
];
const LEGEND: [colour: string, text: string][] = [
  [colourOf('guest'), 'Guest (your language)'],
  [colourOf('inlined'), 'Inlined'],
  [colourOf('host'), 'Host (VM, C, C++)'],
  [colourOf('gc'), 'GC'],
];
const CHANGE_LEGEND: typeof LEGEND = [
  [changeColour(1), 'Grew'],
  [changeColour(-1), 'Shrank'],
  [changeColour(0), 'Within noise'],
];

export function FlamePanel(): JSX.Element {
  const { filter, view, update, metric, search, baseline } = usePage();
  const { bottomUp, hideHost, zoom } = view;
  const ruler = useRef<HTMLDivElement>(null);
  const searchField = useRef<HTMLInputElement>(null);
  const width = useWidth(ruler);
  // The screen's width is an upper bound that is known at once, and spares a query at each resize.
  const query = { ...filter, bottomUp, hideHost, focus: zoom, search, width: screen.width };
  const sides = baseline && { before: { ...baseline, history: filter.history }, absolute: view.absolute };
  const answered = useQuery(sides ? 'compare' : 'flame', { ...query, ...sides }, sides ? PERIODS.table : PERIODS.graph);
  const compared = answered && isComparison(answered.reply) ? answered.reply : undefined;
  const { total = 0, matched = null } = answered?.reply ?? {};

  useEffect(() => {
    const onKeyDown = (event: KeyboardEvent): void => {
      if (event.key !== '/' || event.target instanceof HTMLInputElement) return;
      event.preventDefault();
      searchField.current?.select();
      searchField.current?.focus();
    };
    addEventListener('keydown', onKeyDown);
    return () => removeEventListener('keydown', onKeyDown);
  }, []);

  const tools = (
    <>
      <Segments
        label="Direction"
        choices={DIRECTIONS}
        value={bottomUp}
        onChoose={(bottomUp) => update({ bottomUp, zoom: [] })}
      />
      <label>
        <input type="checkbox" checked={hideHost} onChange={() => update({ hideHost: !hideHost, zoom: [] })} />
        Hide host frames
      </label>
      {zoom.length > 0 && (
        <button type="button" class="button chip" onClick={() => update({ zoom: [] })}>
          Reset zoom
        </button>
      )}
      <div class="row push">
        {matched !== null && (
          <output class="row">
            <Swatch colour={MATCH_COLOUR} />
            {share(matched, total)} matched
          </output>
        )}
        <input
          ref={searchField}
          type="search"
          class="field search"
          aria-label="Search functions"
          placeholder="Search functions  /"
          value={view.search}
          onInput={({ currentTarget }) => update({ search: currentTarget.value }, 'replace')}
        />
      </div>
    </>
  );
  return (
    <>
      <Card title="Flame graph" tools={tools}>
        <div ref={ruler} class="flame-ruler" />
        {answered && total > 0 && width > 0 ? (
          <FlameGraph answered={answered} width={width} />
        ) : (
          <p class="flame muted">{answered && total === 0 ? 'Nothing in this selection.' : 'Loading…'}</p>
        )}
        <div class="row flame-footer">
          <ul class="legend">
            {(compared ? CHANGE_LEGEND : LEGEND).map(([colour, text]) => (
              <li key={text}>
                <Swatch colour={colour} />
                {text}
              </li>
            ))}
          </ul>
          <span class="push muted">
            {compared ? (
              <>
                <b>{amount(compared.totalBefore, metric)}</b> before, <b>{amount(compared.totalAfter, metric)}</b>{' '}
                after. Widths are the mean of both;
              </>
            ) : (
              <>
                <b>{amount(total, metric)}</b> in all. Wider costs more;
              </>
            )}{' '}
            {bottomUp ? 'callers' : 'callees'} are below. Click to zoom.
          </span>
        </div>
      </Card>
      {compared && <Changes reply={compared} />}
    </>
  );
}
