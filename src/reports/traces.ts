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
  reason: string;
  count: number;
  /** Where those traces began, most frequent first. */
  starts: string[];
  /** Samples in the interpreter, in the functions of `place` and `starts`. */
  interpreted: number;
}

export interface TraceReport extends Record<TraceEventKind, number> {
  /** Worst first. */
  aborts: Abort[];
}

/** Undefined if the recording has no trace events. */
export function reportTraces(profile: Profile): TraceReport | undefined {
  const rows = profile.traces.rows();
  if (rows.length === 0) return undefined;
  const counts = { started: 0, completed: 0, aborted: 0, flushes: 0 };
  for (const { kind, count } of rows) counts[kind] += count;

  const frames = profile.frames.values;
  const lineOf = (id: number): string => describeFrame(frames[id], frames[id].runningLine || frames[id].line);
  const groups = new Map<string, { abort: Abort; functions: Set<string> }>();
  for (const { count, start, place, reason } of rows
    .filter(({ kind }) => kind === 'aborted')
    .sort((a, b) => b.count - a.count)) {
    const where = { place: place === undefined ? '[unknown]' : lineOf(place), reason: reason || 'unknown' };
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
  return { ...counts, aborts };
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
