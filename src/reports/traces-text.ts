import { oneLine } from '../model/frame';
import { firstRows, percent } from './text-parts';
import type { Abort, TraceReport } from './traces';

const TOP_ABORTS = 15;
const POLLED_LEGEND = '  "from" gives where the traces began; the line at which the compiler gave up is not known.';

/** `samples` is the whole that shares are taken of; 0 if there are no stacks to tell them from. */
export function renderTraces(report: TraceReport, samples: number): string {
  const { aborts } = report;
  const row = (abort: Abort): string => {
    const share = samples > 0 ? percent(abort.interpreted, samples) : '-';
    const place = abort.polled ? `from ${abort.place}` : abort.place;
    return `${share.padStart(13)} ${String(abort.count).padStart(7)}  ${place}: ${abort.reason}${originOf(abort)}`;
  };
  const table = ['', 'Trace aborts', '  interpreted  aborts  place: reason', ...firstRows(aborts.map(row), TOP_ABORTS)];
  const lines = [
    ...(report.incomplete.length > 0 ? lowerBounds(report) : exactCounts(report)),
    ...(aborts.length > 0 ? table : []),
    ...(aborts.some(({ polled }) => polled) ? [POLLED_LEGEND] : []),
  ];
  return `${lines.map(oneLine).join('\n')}\n`;
}

function exactCounts({ started, completed, aborted, flushes }: TraceReport): string[] {
  return [
    `Traces since the agent loaded: ${started} started, ${completed} completed, ${aborted} aborted, ${flushes} ${flushes === 1 ? 'flush' : 'flushes'}`,
  ];
}

function lowerBounds({ completed, aborted, flushes, incomplete }: TraceReport): string[] {
  const bound = (count: number | null): string => (count === null ? 'an unknown number' : `at least ${count}`);
  const flushed = flushes === null ? '' : `, ${bound(flushes)} ${flushes === 1 ? 'flush' : 'flushes'}`;
  return [
    `Traces since the agent loaded: ${bound(completed)} completed, ${bound(aborted)} aborted${flushed}`,
    ...incomplete.map((reason) => `  The compiler was polled, because ${reason}.`),
    '  Polling misses aborts of side traces, and those that the VM has forgotten: it keeps 64 places, until a flush.',
  ];
}

function originOf({ place, starts }: Abort): string {
  const others = starts.filter((start) => start !== place);
  if (others.length === 0) return '';
  return `; began at ${others[0]}${starts.length > 1 ? ` and ${starts.length - 1} more` : ''}`;
}
