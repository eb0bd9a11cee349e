import { oneLine } from '../model/frame';
import { firstRows, percent } from './text-parts';
import type { Abort, TraceReport } from './traces';

const TOP_ABORTS = 15;

/** `samples` is the whole that shares are taken of; 0 if there are no stacks to tell them from. */
export function renderTraces({ started, completed, aborted, flushes, aborts }: TraceReport, samples: number): string {
  const row = (abort: Abort): string => {
    const share = samples > 0 ? percent(abort.interpreted, samples) : '-';
    return `${share.padStart(13)} ${String(abort.count).padStart(7)}  ${abort.place}: ${abort.reason}${originOf(abort)}`;
  };
  const table = ['', 'Trace aborts', '  interpreted  aborts  place: reason', ...firstRows(aborts.map(row), TOP_ABORTS)];
  const lines = [
    `Traces since the agent loaded: ${started} started, ${completed} completed, ${aborted} aborted, ${flushes} ${flushes === 1 ? 'flush' : 'flushes'}`,
    ...(aborts.length > 0 ? table : []),
  ];
  return `${lines.map(oneLine).join('\n')}\n`;
}

function originOf({ place, starts }: Abort): string {
  const others = starts.filter((start) => start !== place);
  if (others.length === 0) return '';
  return `; began at ${others[0]}${starts.length > 1 ? ` and ${starts.length - 1} more` : ''}`;
}
