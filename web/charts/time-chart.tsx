import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type uPlot from 'uplot';
import type { Steps, TimeRange } from '../../src/model/wire';
import { usePage } from '../state/page';
import { useWidth } from '../use-width';
import { Swatch } from '../views/parts';
import { columnsOf, createPlot, type Layer, type PlotStyle } from './plot';

export interface ChartLayer extends Layer {
  /** Stands in the legend while the cursor is elsewhere. */
  summary: string;
  onClick?(): void;
}

interface TimeChartProps {
  label: string;
  steps: Steps;
  layers: ChartLayer[];
  style: PlotStyle;
}

const KEY_STOPS = 20;

export function TimeChart({ label, steps, layers, style }: TimeChartProps): JSX.Element {
  const { view, update, baseline } = usePage();
  const box = useRef<HTMLDivElement>(null);
  const plot = useRef<{ chart: uPlot; shape: string; range: HTMLElement; before: HTMLElement }>(null);
  const width = useWidth(box);
  const [cursor, setCursor] = useState<number>();
  const [dragging, setDragging] = useState(false);
  const length = steps.step * steps.count;
  const select = ({ from, to }: TimeRange): void => update({ from: Math.floor(from), to: Math.ceil(to) });

  useLayoutEffect(() => {
    // The time axis must hold still under a drag.
    if (!box.current || width === 0 || dragging) return;
    const shape = JSON.stringify([width, layers.map(({ colour }) => colour)]);
    if (plot.current?.shape !== shape) {
      plot.current?.chart.destroy();
      const chart = createPlot(box.current, width, layers, style, { onSelect: select, onCursor: setCursor });
      const mark = (className: string): HTMLElement =>
        chart.over.appendChild(Object.assign(document.createElement('div'), { className }));
      plot.current = { chart, shape, range: mark('range'), before: mark('baseline') };
    }
    const { chart, range, before } = plot.current;
    chart.setData(columnsOf(steps, layers, style.stacked));
    const percent = (time: number): number => 100 * Math.min(1, Math.max(0, (time - steps.from) / length));
    const place = (mark: HTMLElement, { from, to }: Partial<TimeRange> = {}): void => {
      mark.hidden = from === undefined || to === undefined || to < steps.from || from > steps.from + length;
      mark.style.left = `${percent(from ?? 0)}%`;
      mark.style.right = `${100 - percent(to ?? 0)}%`;
    };
    place(range, view);
    place(before, baseline);
  }, [steps, width, dragging, view.from, view.to, baseline?.from, baseline?.to]);
  useLayoutEffect(() => () => plot.current?.chart.destroy(), []);

  function onMouseDown(): void {
    setDragging(true);
    addEventListener('mouseup', () => setDragging(false), { once: true });
  }

  function onKeyDown(event: KeyboardEvent): void {
    if (event.key === 'Escape') update({ from: undefined, to: undefined });
    const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!direction || event.altKey || length === 0) return;
    event.preventDefault();
    const [end, stride] = [steps.from + length, Math.max(steps.step, length / KEY_STOPS)];
    const { from, to } = view;
    if (from === undefined || to === undefined) {
      const start = direction > 0 ? steps.from : end - stride;
      select({ from: start, to: start + stride });
    } else if (event.shiftKey) {
      select({ from, to: Math.max(from + stride, Math.min(end, to + direction * stride)) });
    } else {
      const shift = Math.max(steps.from - from, Math.min(end - to, direction * stride));
      select({ from: from + shift, to: to + shift });
    }
  }

  return (
    <div class="time-chart">
      <div
        ref={box}
        class="plot"
        role="application"
        // biome-ignore lint/a11y/noNoninteractiveTabindex: it takes the arrow keys
        tabIndex={0}
        aria-label={`${label}. Arrows move the selected range, Shift resizes it and Escape clears it.`}
        onMouseDown={onMouseDown}
        onKeyDown={onKeyDown}
      />
      <ul class="legend">
        {layers.map(({ name, colour, values, summary, onClick }) => {
          const value = cursor === undefined ? undefined : values[Math.min(cursor, steps.count - 1)];
          const entry = (
            <>
              <Swatch colour={colour} />
              <span class="clip">{name}</span> <b>{typeof value === 'number' ? style.show(value) : summary}</b>
            </>
          );
          return (
            <li key={name + colour}>
              {onClick ? (
                <button type="button" onClick={onClick}>
                  {entry}
                </button>
              ) : (
                entry
              )}
            </li>
          );
        })}
      </ul>
    </div>
  );
}
