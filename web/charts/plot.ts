import uPlot from 'uplot';
import type { Steps, TimeRange } from '../../src/model/wire';
import { day, timeOfDay } from '../format';

export interface Layer {
  name: string;
  colour: string;
  values: (number | null)[];
}

export interface PlotStyle {
  /** Filled and piled up, or else lines. */
  stacked: boolean;
  show(value: number): string;
  /** Ticks fall on powers of two. */
  binary?: boolean;
}

interface PlotEvents {
  onSelect(range: TimeRange): void;
  onCursor(step: number | undefined): void;
}

export const PLOT_HEIGHT = 96;
const MIN_DRAG_PIXELS = 3;
const POWERS_OF_TWO = Array.from({ length: 50 }, (_, power) => 2 ** power);

// These greys read on the light page and the dark one.
const AXIS: uPlot.Axis = {
  stroke: '#7c8796',
  font: '10px system-ui, sans-serif',
  grid: { stroke: '#8090a026', width: 1 },
  ticks: { show: false },
  gap: 3,
};

function tickOf(time: number, step: number): string {
  const text = timeOfDay(time, step < 1000);
  if (text === '00:00:00') return day(time);
  return step < 60_000 ? text : text.slice(0, 5);
}

export function createPlot(
  parent: HTMLElement,
  width: number,
  layers: Layer[],
  style: PlotStyle,
  events: PlotEvents,
): uPlot {
  const series = layers.toReversed().map(({ colour }): uPlot.Series => {
    const look = style.stacked
      ? { fill: colour, width: 0, paths: uPlot.paths.stepped?.({ align: 1 }) }
      : { stroke: colour, width: 1.5, spanGaps: true };
    return { ...look, points: { show: false } };
  });
  const options: uPlot.Options = {
    width,
    height: PLOT_HEIGHT,
    ms: 1,
    padding: [6, 22, 0, 0],
    legend: { show: false },
    series: [{}, ...series],
    scales: { y: { range: (_plot, _min, max) => [0, max > 0 ? max * 1.05 : 1] } },
    axes: [
      {
        ...AXIS,
        size: 18,
        space: 64,
        values: (_plot, times, _axis, _space, step) => times.map((time) => tickOf(time, step)),
      },
      {
        ...AXIS,
        size: 58,
        space: 22,
        ...(style.binary && { incrs: POWERS_OF_TWO }),
        values: (_plot, values) => values.map(style.show),
      },
    ],
    cursor: { y: false, points: { show: false }, drag: { x: true, y: false, setScale: false } },
    hooks: {
      setCursor: [({ cursor }) => events.onCursor(cursor.idx ?? undefined)],
      setSelect: [
        (plot) => {
          const { left, width } = plot.select;
          plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
          if (width < MIN_DRAG_PIXELS) return;
          events.onSelect({ from: plot.posToVal(left, 'x'), to: plot.posToVal(left + width, 'x') });
        },
      ],
    },
  };
  return new uPlot(options, [[], ...layers.map(() => [])], parent);
}

/** The top layer comes first, so that lower ones paint over it. The last value repeats to give its step a width. */
export function columnsOf({ from, step, count }: Steps, layers: Layer[], stacked: boolean): uPlot.AlignedData {
  const times = Array.from({ length: count && count + 1 }, (_, index) => from + index * step);
  const pile = times.map(() => 0);
  const columns = layers.map(({ values }) =>
    times.map((_, index) => {
      const value = values[Math.min(index, count - 1)];
      pile[index] += value ?? 0;
      return stacked ? pile[index] : value;
    }),
  );
  return [times, ...columns.reverse()];
}
