import type { ComponentChildren, JSX } from 'preact';
import type { LeakSuspect, Series, Steps } from '../../src/model/wire';
import { stateColour, zoneColour } from '../colours';
import { bytes, count, duration, share } from '../format';
import { PERIODS, usePage, useQuery } from '../state/page';
import { Card, FunctionName } from '../views/parts';
import type { PlotStyle } from './plot';
import { type ChartLayer, TimeChart } from './time-chart';

const POINTS = 120;
/** Rarer states would not show in the chart, and only crowd its legend. */
const LEAST_STATE_SHARE = 0.001;
const NO_STEPS: Steps = { from: 0, step: 0, count: 0 };
const LOAD: PlotStyle = { stacked: true, show: (percent) => `${Number(percent.toFixed(percent < 10 ? 1 : 0))}%` };
const SIZE: PlotStyle = { stacked: false, show: bytes, binary: true };
const PAUSE: PlotStyle = { stacked: true, show: duration };

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

interface ChartCardProps {
  title: string;
  hint: string;
  steps: Steps | undefined;
  layers: ChartLayer[];
  style: PlotStyle;
}

function ChartCard({ title, hint, steps, layers, style }: ChartCardProps): JSX.Element {
  return (
    <Card title={title} hint={steps?.count === 0 ? 'nothing with a time here' : hint}>
      <TimeChart label={title} steps={steps ?? NO_STEPS} layers={layers} style={style} />
    </Card>
  );
}

export function CpuCharts(): JSX.Element {
  const { span, view, update } = usePage();
  const reply = useQuery('series', { ...span, points: POINTS }, PERIODS.chart)?.reply;
  const { zones = [], states = [], step = 1, from: start = 0 } = reply ?? {};
  const whole = sum(states.map(({ values }) => sum(values)));
  const { from = 0, to = Number.POSITIVE_INFINITY } = view;
  const selected = (values: number[]): number =>
    sum(values.filter((_, index) => start + (index + 1) * step > from && start + index * step < to));
  const wholeSelected = sum(states.map(({ values }) => selected(values)));
  const layer = ({ name, values }: Series, colour: string): ChartLayer => ({
    name,
    colour,
    values: values.map((value) => (100 * value) / step),
    summary: share(selected(values), wholeSelected),
  });
  const zoneLayers = zones.map(({ path, ...series }) => ({
    ...layer(series, zoneColour(path)),
    onClick: path ? () => update({ zone: path }) : undefined,
  }));
  const stateLayers = states
    .filter(({ values }) => sum(values) > whole * LEAST_STATE_SHARE)
    .map((state) => layer(state, stateColour(state.name)));
  return (
    <div class="pair">
      <ChartCard
        title="CPU by zone"
        hint="100% is one core; drag to select a range"
        steps={reply}
        layers={zoneLayers}
        style={LOAD}
      />
      <ChartCard title="VM states" hint="what the runtime was doing" steps={reply} layers={stateLayers} style={LOAD} />
    </div>
  );
}

export function MemoryPanels(): JSX.Element {
  const { span } = usePage();
  const reply = useQuery('memory', { ...span, points: POINTS }, PERIODS.chart)?.reply;
  const size = (name: string, colour: string, values: (number | null)[] = []): ChartLayer => {
    const latest = values.findLast((value) => value !== null);
    return { name, colour, values, summary: latest === undefined ? '–' : bytes(latest) };
  };
  const pause = (name: string, colour: string, values: number[] = []): ChartLayer => {
    return { name, colour, values, summary: duration(sum(values)) };
  };
  const sizes = [
    size('Used', '#4c8de8', reply?.heapUsed),
    size('Reserved', '#9aa5b4', reply?.heapSize),
    size('External', '#a67be0', reply?.external),
  ];
  const pauses = [pause('Minor', '#f0983a', reply?.minorPause), pause('Major', '#e5606b', reply?.majorPause)];
  const { count: collections = 0, longest = 0 } = reply?.pauses ?? {};
  const incremental = collections > 0 && longest === 0;
  const detail = incremental ? 'incremental: their time is GC under VM states' : `the longest ${duration(longest)}`;
  const tally = reply ? `${count(collections)} collections, ${detail}` : '';
  return (
    <>
      <div class="pair">
        <ChartCard title="Heap size" hint="drag to select a range" steps={reply} layers={sizes} style={SIZE} />
        <ChartCard title="GC pauses" hint={tally} steps={reply} layers={pauses} style={PAUSE} />
      </div>
      <Suspects suspects={reply?.suspects ?? []} />
    </>
  );
}

function Suspects({ suspects }: { suspects: LeakSuspect[] }): ComponentChildren {
  const { overview, view } = usePage();
  const found = suspects.length > 0;
  let hint = found ? 'what they hold keeps growing' : 'none: no place holds steadily more';
  if (!found && !overview.live && !overview.range) hint = 'cannot be judged: this profile has no times';
  if (!found && view.history) hint = 'not judged in history; compare live memory in two ranges';
  return (
    <Card title="Leak suspects" hint={hint}>
      {found && (
        <div class="suspects">
          <table>
            <thead>
              <tr>
                <th>Allocated at</th>
                <th class="number">Process</th>
                <th class="number">Holds</th>
                <th class="number">Growth</th>
              </tr>
            </thead>
            <tbody>
              {suspects.map(({ pid, site, bytes: held, bytesPerSecond }) => (
                <tr key={`${pid} ${site}`}>
                  <td>
                    <FunctionName text={site} />
                  </td>
                  <td class="number muted">{pid}</td>
                  <td class="number">{bytes(held)}</td>
                  <td class="number bad">{bytes(bytesPerSecond)}/s</td>
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
    </Card>
  );
}
