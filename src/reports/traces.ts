// Why LuaJIT left code to the interpreter, and what that costs.
import { describeFrame, type Frame, isGuest } from '../model/frame';
import type { Profile } from '../model/profile';
import { EMPTY_STACK } from '../model/stack-tree';
import type { TraceEventKind } from '../model/trace-events';

/** Time in C functions and the collector would be spent by compiled code too. */
const INTERPRETING = new Set(['INTERP', 'LFUNC', 'FFUNC']);

export interface Abort {
  /** `name (file:line)`, with the line at which the compiler gave up. */
  place: string;
  /** Found by polling: `place` is where the traces began, and `reason` is the latest one, without its detail. */
  polled: boolean;
  reason: string;
  count: number;
  /** Where those traces began, most frequent first. */
  starts: string[];
  /** Samples in the interpreter, in the functions of `place` and `starts`. */
  interpreted: number;
}

/** A count is null if it could not be told. */
export interface TraceReport extends Record<Exclude<TraceEventKind, 'unheard'>, number | null> {
  /** Why events are missing. Unless this is empty, the counts are lower bounds. */
  incomplete: string[];
  /** Worst first. */
  aborts: Abort[];
}

/** Undefined if the recording has no trace events. */
export function reportTraces(profile: Profile): TraceReport | undefined {
  const rows = profile.traces.rows();
  if (rows.length === 0) return undefined;
  const incomplete = rows.filter(({ kind }) => kind === 'unheard').map(({ reason }) => reason);
  const countOf = (wanted: TraceEventKind): number | null => {
    const total = rows.reduce((sum, { kind, count }) => sum + (kind === wanted ? count : 0), 0);
    return total === 0 && incomplete.length > 0 ? null : total;
  };

  const frames = profile.frames.values;
  const lineOf = (id: number): string => describeFrame(frames[id], frames[id].runningLine || frames[id].line);
  const groups = new Map<string, { abort: Abort; functions: Set<string> }>();
  for (const { count, start, place, reason } of rows
    .filter(({ kind }) => kind === 'aborted')
    .sort((a, b) => b.count - a.count)) {
    const shown = place ?? start;
    const where = {
      place: shown === undefined ? '[unknown]' : lineOf(shown),
      polled: place === undefined && start !== undefined,
      reason: reason || 'unknown',
    };
    const key = JSON.stringify(where);
    const { abort, functions } = groups.get(key) ?? {
      abort: { ...where, count: 0, starts: [] as string[], interpreted: 0 },
      functions: new Set<string>(),
    };
    groups.set(key, { abort, functions });
    abort.count += count;
    if (start !== undefined && !abort.starts.includes(lineOf(start))) abort.starts.push(lineOf(start));
    for (const id of [start, place]) if (id !== undefined) functions.add(definitionOf(frames[id]));
  }

  const interpreted = interpretedByFunction(profile);
  const aborts = [...groups.values()].map(({ abort, functions }) => ({
    ...abort,
    interpreted: [...functions].reduce((sum, key) => sum + (interpreted.get(key) ?? 0), 0),
  }));
  aborts.sort((a, b) => b.interpreted - a.interpreted || b.count - a.count || (a.place < b.place ? -1 : 1));
  return {
    started: countOf('started'),
    completed: countOf('completed'),
    aborted: countOf('aborted'),
    flushes: countOf('flushes'),
    incomplete,
    aborts,
  };
}

/** Without the name, which a sample may take from a call site that an event does not have. */
const definitionOf = ({ file, line }: Frame): string => `${file}:${line}`;

/** A builtin's time counts for the Lua function that called it. */
function interpretedByFunction(profile: Profile): Map<string, number> {
  const { stacks, frames, labels } = profile;
  const sums = new Map<string, number>();
  for (const row of profile.rows('cpu')) {
    if (!INTERPRETING.has(labels.values[row.labels].state)) continue;
    let { stack } = row;
    while (stack !== EMPTY_STACK && !isGuest(frames.values[stacks.leafOf(stack)])) stack = stacks.parentOf(stack);
    if (stack === EMPTY_STACK) continue;
    const key = definitionOf(frames.values[stacks.leafOf(stack)]);
    sums.set(key, (sums.get(key) ?? 0) + row.value);
  }
  return sums;
}
