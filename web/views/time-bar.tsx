import type { JSX } from 'preact';
import { bytes, day, duration, localTime, timeOfDay } from '../format';
import { spanning, windowOf } from '../state/history';
import { usePage } from '../state/page';
import { Segments } from './parts';

const MINUTE = 60_000;
const SPANS: [number, string][] = [
  [5 * MINUTE, '5 min'],
  [60 * MINUTE, '1 h'],
  [360 * MINUTE, '6 h'],
  [1440 * MINUTE, '24 h'],
];

/** Chooses the part of history that the charts span. */
export function TimeBar(): JSX.Element {
  const { overview, view, update } = usePage();
  const { from, to } = windowOf(overview, view);
  const length = to - from;
  const { store } = overview;
  const show = (from: number, to: number): void => update(spanning({ from, to }));
  const step = (label: string, from: number, to: number): JSX.Element => (
    <button type="button" class="button" onClick={() => show(from, to)}>
      {label}
    </button>
  );
  const latest = store?.range?.to ?? to;
  const upToLatest = (end: number, span: number): [number, number] => {
    const to = Math.min(end, latest);
    return [Math.max(0, to - span), to];
  };
  return (
    <nav class="time-bar" aria-label="Time">
      <TimeField label="From" time={from} onChoose={(time) => show(time, time < to ? to : time + length)} />
      <TimeField label="To" time={to} onChoose={(time) => show(time > from ? from : time - length, time)} />
      <Segments label="Span" choices={SPANS} value={length} onChoose={(span) => show(...upToLatest(to, span))} />
      {step('Earlier', ...upToLatest(to - length / 2, length))}
      {step('Later', ...upToLatest(to + length / 2, length))}
      {step('Latest', ...upToLatest(latest, length))}
      {view.from !== undefined && view.to !== undefined
        ? step('Zoom in', view.from, view.to)
        : step('Zoom out', ...upToLatest(to + length, 3 * length))}
      {store && (
        <span
          class="push clip muted"
          title={`The store keeps up to ${bytes(store.maxBytes)} and ${duration(store.maxAge)}`}
        >
          {store.range && `Since ${day(store.range.from)} ${timeOfDay(store.range.from)}`}
        </span>
      )}
    </nav>
  );
}

interface TimeFieldProps {
  label: string;
  time: number;
  onChoose(time: number): void;
}

/** A time is taken when it is complete: every digit typed is a change, and the page redraws between them. */
function TimeField({ label, time, onChoose }: TimeFieldProps): JSX.Element {
  const take = ({ value, defaultValue }: HTMLInputElement): void => {
    const chosen = new Date(value).getTime();
    if (chosen > 0 && chosen !== new Date(defaultValue).getTime()) onChoose(chosen);
  };
  return (
    <label>
      <span class="muted">{label}</span>
      <input
        key={time}
        class="field"
        type="datetime-local"
        step="1"
        defaultValue={localTime(time)}
        onBlur={({ currentTarget }) => take(currentTarget)}
        onKeyDown={({ key, currentTarget }) => key === 'Enter' && currentTarget.blur()}
      />
    </label>
  );
}
