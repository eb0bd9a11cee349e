/** What is known about one recording of one process. Intervals and durations are in milliseconds. */
export interface Recording {
  /** 0, like `parentPid`, `startTime` and `interval`, if damage took the description of the process. */
  pid: number;
  parentPid: number;
  /** Milliseconds since the Unix epoch. */
  startTime: number;
  duration: number;
  /** 0 in a recording of memory alone. */
  interval: number;
  /** Every VM state of the guest, sampled or not. */
  states: readonly string[];
  /** Such as `mode`, `clock`, `runtime` and `command`. */
  attributes: Record<string, string>;
  /** The agent's latest counts, such as `taken` and `dropped`. */
  totals: Record<string, number>;
  /** The weight, in intervals, of the samples that came before `totals` was last updated. */
  weightAtTotals: number;
  /** False if the process was killed, or is still recording. */
  ended: boolean;
}

export const isLua = ({ attributes }: Recording): boolean => attributes.runtime === 'luajit';

/** What their `cpu` values count. A pprof file may have nanoseconds, locks or anything else in place of samples. */
export function countedIn(recordings: readonly Recording[]): string {
  const own = recordings.find(({ attributes }) => attributes.unit)?.attributes;
  if (!own) return 'samples';
  return recordings.some(({ interval }) => interval > 0) ? own.unit : own.type;
}

export function blankRecording(): Recording {
  const times = { startTime: 0, duration: 0, interval: 0 };
  return { pid: 0, parentPid: 0, ...times, states: [], attributes: {}, totals: {}, weightAtTotals: 0, ended: false };
}
