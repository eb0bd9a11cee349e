import type { JSX } from 'preact';
import type { Metric } from '../../src/model/profile';
import { duration, shortCommand, timeOfDay } from '../format';
import type { Connection } from '../source/source';
import { CLEARED, endOf, NO_BASELINE, NO_RANGE } from '../state/history';
import { usePage } from '../state/page';
import { CompareButton } from './comparison';
import { Segments } from './parts';

type Choices = [number, string][];

const METRICS: [Metric, string][] = [
  ['cpu', 'CPU'],
  ['alloc', 'Allocated'],
  ['live', 'Live memory'],
];
const PLACES: [boolean, string][] = [
  [false, 'Now'],
  [true, 'History'],
];
const SPANS: Choices = [
  [10_000, 'Last 10 s'],
  [60_000, 'Last minute'],
  [300_000, 'Last 5 minutes'],
];

export function TopBar({ connection }: { connection: Connection }): JSX.Element {
  const { overview, view, update, metric } = usePage();
  const { store } = overview;
  const paused = view.paused !== undefined;
  const hasData = view.history || overview.metrics.length > 0;
  const go = (history: boolean): void => {
    const time = history && store?.range ? endOf(store.range) : { paused: undefined, last: undefined };
    if (history !== view.history)
      update({ ...CLEARED, ...NO_RANGE, ...NO_BASELINE, ...time, history, service: undefined });
  };
  return (
    <header class="top-bar">
      <h1>profctl</h1>
      {store && <Segments label="Source" choices={PLACES} value={view.history} onChoose={go} />}
      {hasData && (
        <Segments label="View" choices={METRICS} value={metric} onChoose={(metric) => update({ metric, zoom: [] })} />
      )}
      {hasData && <Filters />}
      <div class="row push">
        {overview.live && <ConnectionLight connection={connection} />}
        {hasData && <CompareButton />}
        {!view.history && (paused || (overview.live && overview.range)) && (
          <button
            type="button"
            class="button"
            onClick={() => update({ paused: paused ? undefined : overview.range?.to })}
          >
            {paused ? 'Resume' : 'Pause'}
          </button>
        )}
        {hasData && <ExportMenu />}
      </div>
    </header>
  );
}

function ConnectionLight({ connection }: { connection: Connection }): JSX.Element {
  const { overview, view } = usePage();
  const recording = overview.targets.some(({ state }) => state === 'recording');
  let [tone, text] = recording ? ['on', 'Live'] : ['', 'Connected'];
  if (view.paused !== undefined) [tone, text] = ['', view.history ? 'Connected' : 'Paused'];
  if (connection !== 'open') [tone, text] = connection === 'connecting' ? ['', 'Connecting'] : ['off', 'Disconnected'];
  return <output class={`light ${tone}`}>{text}</output>;
}

function Filters(): JSX.Element {
  const { overview, view, update } = usePage();
  const { pid, thread, zone, from, to } = view;
  const processes: Choices = overview.targets
    .filter(({ pid }) => pid > 0)
    .map(({ pid, command }) => [pid, `${pid} ${shortCommand(command)}`]);
  const threads: Choices = overview.threads
    .filter((each) => pid === undefined || each.pid === pid)
    .map(({ id, name }) => [id, `${name || 'thread'} ${id}`]);
  const range = from !== undefined && to !== undefined ? `${timeOfDay(from, true)} + ${duration(to - from)}` : 'Range';
  return (
    <>
      {!view.history && processes.length > 0 && (
        <Choice
          label="Process"
          all="All processes"
          choices={processes}
          value={pid}
          onChoose={(pid) => update({ pid, thread: undefined })}
        />
      )}
      {!view.history && (
        <Choice
          label="Thread"
          all="All threads"
          choices={threads}
          value={thread}
          onChoose={(thread) => update({ thread })}
        />
      )}
      {overview.live && !view.history && (
        <Choice
          label="Time span"
          all="All time"
          choices={SPANS}
          value={view.last}
          onChoose={(last) => update({ last })}
        />
      )}
      {zone.length > 0 && (
        <Chip label="Clear the zone" text={`Zone: ${zone.join(' › ')}`} onClear={() => update({ zone: [] })} />
      )}
      {(from ?? to) !== undefined && (
        <Chip label="Clear the range" text={range} onClear={() => update({ from: undefined, to: undefined })} />
      )}
    </>
  );
}

interface ChoiceProps {
  label: string;
  all: string;
  choices: Choices;
  value: number | undefined;
  onChoose(value: number | undefined): void;
}

function Choice({ label, all, choices, value, onChoose }: ChoiceProps): JSX.Element {
  const unknown = value !== undefined && !choices.some(([choice]) => choice === value);
  return (
    <select
      aria-label={label}
      value={value ?? ''}
      onChange={({ currentTarget: { value } }) => onChoose(value ? Number(value) : undefined)}
    >
      <option value="">{all}</option>
      {[...choices, ...(unknown ? [[value, String(value)]] : [])].map(([choice, text]) => (
        <option key={choice} value={choice}>
          {text}
        </option>
      ))}
    </select>
  );
}

function Chip({ label, text, onClear }: { label: string; text: string; onClear(): void }): JSX.Element {
  return (
    <button type="button" class="button chip" aria-label={`${label}: ${text}`} title={label} onClick={onClear}>
      <span class="clip">{text}</span> ×
    </button>
  );
}

function ExportMenu(): JSX.Element | null {
  const { feed, overview, filter, view } = usePage();
  const { daemon } = feed.source;
  if (!daemon || overview.formats.length === 0) return null;
  const close = ({ currentTarget }: Event): void =>
    (currentTarget as Element).closest('details')?.removeAttribute('open');
  return (
    <details class="menu">
      <summary class="button" title="Save the selection">
        Export
      </summary>
      <ul class="card">
        {overview.formats.map((format) => (
          <li key={format}>
            <a href={daemon.exportUrl(format, { ...filter, hideHost: view.hideHost })} download onClick={close}>
              {format}
            </a>
          </li>
        ))}
      </ul>
    </details>
  );
}
