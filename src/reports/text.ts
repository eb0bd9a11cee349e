import { oneLine } from '../model/frame';
import type { Breakdown } from './breakdown';
import type { FunctionCost } from './functions';
import type { Summary } from './summary';
import { firstRows, formatCount, formatTime, percent } from './text-parts';

const TOP_FUNCTIONS = 15;
const TOP_ZONES = 15;
const TOP_THREADS = 10;
const MAX_HOST_NAME = 100;

export function renderReport(
  summary: Summary,
  functions: readonly FunctionCost[],
  breakdown: Breakdown,
  luaFunctions: readonly FunctionCost[],
  counted: string,
): string {
  const share = (count: number): string => percent(count, summary.samples).padStart(7);
  const table = (title: string, costs: readonly FunctionCost[]): string[] => {
    const rows = costs
      .slice(0, TOP_FUNCTIONS)
      .map((cost) => `${share(cost.self)} ${share(cost.total)}  ${labelOf(cost)}`);
    return rows.length > 0 ? ['', title, '   self   total  function', ...rows] : [];
  };
  const states = sampledStates(summary).map(
    ([state, count]) => `${share(count)} ${formatCount(count).padStart(7)}  ${state}`,
  );
  const zones = breakdown.zones.map(
    ({ path, self, total }) => `${share(self)} ${share(total)}  ${path.join(' > ') || '(none)'}`,
  );
  const manyProcesses = new Set(breakdown.threads.map(({ pid }) => pid)).size > 1;
  const threads = breakdown.threads.map(({ pid, threadId, name, samples }) => {
    const ids = manyProcesses ? `process ${pid}, thread ${threadId}` : threadId;
    return `${share(samples)} ${formatCount(samples).padStart(7)}  ${name || 'unnamed'} (${ids})`;
  });
  const bySelf = functions.filter(({ self }) => self > 0);
  // Every stack starts with the same dozen host frames, which would fill this table with rows of 100%.
  const byTotal = functions.filter(({ guest, self }) => guest || self > 0).sort((a, b) => b.total - a.total);

  const heading = counted === 'samples' ? counted : '  count';
  const lines = [
    headline(summary, counted),
    ...(states.length > 0 ? ['', 'VM states', `  share ${heading}  state`, ...states] : []),
    ...(zones.length > 0 ? ['', 'Zones', '   self   total  zone', ...firstRows(zones, TOP_ZONES)] : []),
    ...(threads.length > 1 ? ['', 'Threads', `  share ${heading}  thread`, ...firstRows(threads, TOP_THREADS)] : []),
    ...table(
      'Top Lua functions and builtins, with the native code that they call',
      luaFunctions.filter(({ self }) => self > 0),
    ),
    ...table('Top functions by self time', bySelf),
    ...table('Top functions by total time', byTotal),
  ];
  return `${lines.map(oneLine).join('\n')}\n`;
}

/** The whole summary on one line. */
export function renderBrief(summary: Summary): string {
  const states = sampledStates(summary).map(([state, count]) => `${state} ${count}`);
  return states.length > 0 ? `${headline(summary)}: ${states.join(', ')}` : headline(summary);
}

function headline({ samples, interval, clock, mode, rate, dropped }: Summary, counted = 'samples'): string {
  const sampled = counted === 'samples';
  const details = [
    interval !== null && `${formatTime(samples * interval)}${sampled ? ` at ${interval} ms` : ''}`,
    mode !== null && `mode ${mode}`,
    clock !== null && `${clock} clock`,
    rate !== null && `${rate >= 100 ? Math.round(rate) : rate} Hz`,
    `${dropped} dropped`,
  ];
  return `${formatCount(samples)} ${sampled && samples === 1 ? 'sample' : counted} (${details.filter(Boolean).join(', ')})`;
}

function sampledStates({ counters }: Summary): [string, number][] {
  // Most other profilers record no states.
  if (Object.keys(counters).join() === 'UNKNOWN') return [];
  return Object.entries(counters)
    .filter(([, count]) => count > 0)
    .sort(([, a], [, b]) => b - a);
}

/** C++ templates run to thousands of characters, whereas a guest label ends with the part that matters. */
function labelOf({ label, guest }: FunctionCost): string {
  return guest || label.length <= MAX_HOST_NAME ? label : `${label.slice(0, MAX_HOST_NAME - 3)}...`;
}
