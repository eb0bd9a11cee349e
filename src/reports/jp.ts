// Top lists in the layout of LuaJIT's `-jp`.
import { type Frame, functionName, isGuest, oneLine } from '../model/frame';
import type { Entry, Metric, Profile } from '../model/profile';
import { guestStacks } from './guest-stacks';
import { isStackKey, type JpOptions, type Key } from './jp-options';
import { formatCount } from './text-parts';

export interface JpRow {
  name: string;
  value: number;
  /** Of the profile, or of the row above it. */
  percent: number;
  rows?: JpRow[];
}

type Sums = Map<string, number>;

/** LuaJIT compares the percentage as it is printed. */
export function reaches(percent: number, least: number): boolean {
  return (Number.isInteger(least) ? Math.round(percent) : percent) >= least;
}

export function rankJp(profile: Profile, metric: Metric, options: JpOptions): JpRow[] {
  const firsts: Sums = new Map();
  const seconds = new Map<string, Sums>();
  for (const entry of guestStacks(profile, metric)) {
    const [first, second] = levelsOf(entry, options);
    add(firsts, first, entry.value);
    if (second !== undefined) seconds.set(first, add(seconds.get(first) ?? new Map(), second, entry.value));
  }
  const rank = (sums: Sums, whole: number): JpRow[] =>
    [...sums]
      .map(([name, value]) => ({ name, value, percent: (100 * value) / whole }))
      .filter(({ percent }) => reaches(percent, options.minPercent))
      .sort((a, b) => b.value - a.value || (a.name < b.name ? -1 : 1));
  return rank(firsts, profile.total(metric)).map((row) => {
    const below = seconds.get(row.name);
    return below ? { ...row, rows: rank(below, row.value) } : row;
  });
}

export function renderJp(rows: readonly JpRow[], { keys, depth, split, raw }: JpOptions): string[] {
  const arrow = depth < 0 ? '->' : '<-';
  const mark = split || (isStackKey(keys[0]) && !isStackKey(keys.at(-1) ?? keys[0])) ? arrow : '--';
  const show = ({ name, value, percent }: JpRow): string =>
    `${raw ? formatCount(value).padStart(5) : `${Math.round(percent)}%`.padStart(3)}  ${name}`;
  return rows.flatMap((row) => [show(row), ...(row.rows ?? []).map((below) => `  ${mark} ${show(below)}`)]);
}

/** Whole stacks as folded text. A second level becomes one more frame. */
export function renderJpGraph(profile: Profile, metric: Metric, options: JpOptions): string[] {
  const stackKey = options.keys.find(isStackKey);
  const sums: Sums = new Map();
  for (const entry of guestStacks(profile, metric)) {
    const names = options.keys.flatMap((key) => namesOf(entry, key, key === stackKey ? Infinity : 1, options));
    add(sums, names.map((name) => oneLine(name).replaceAll(';', ':')).join(';'), entry.value);
  }
  return [...sums].sort(([, a], [, b]) => b - a).map(([stack, value]) => `${stack} ${formatCount(value)}`);
}

function levelsOf(entry: Entry, options: JpOptions): [string, string | undefined] {
  const { keys, depth, split } = options;
  const separator = depth < 0 ? ' > ' : ' < ';
  const stackKey = keys.find(isStackKey);
  const [first, second] = keys.map((key) => {
    const names = namesOf(entry, key, key === stackKey ? Math.abs(depth) : 1, options);
    return depth < 0 ? names : names.reverse();
  });
  if (split) return [first[0], first.slice(1).join(separator) || undefined];
  return [first.join(separator), second?.join(separator)];
}

/** Callers first. */
function namesOf({ frames, labels }: Entry, key: Key, depth: number, { fullPaths }: JpOptions): string[] {
  if (key === 'state') return [labels.state];
  if (key === 'zone') return [labels.zone.at(-1) ?? '(none)'];
  return frames.slice(-depth).map((frame) => nameOf(frame, key, fullPaths));
}

function nameOf(frame: Frame, key: Key, fullPaths = false): string {
  if (!isGuest(frame) || !frame.file) return functionName(frame);
  // Node's own modules are not paths, and `node:internal/util` says more than `util`.
  const module = fullPaths || frame.file.startsWith('node:') ? frame.file : frame.file.replace(/^.*[/\\]/, '');
  if (key === 'line') return `${module}:${frame.runningLine || frame.line}`;
  if (functionName(frame) === '(anonymous)') return `${module}:${frame.line}`;
  return key === 'module' ? `${module}:${frame.name}` : frame.name;
}

function add(sums: Sums, name: string, value: number): Sums {
  return sums.set(name, (sums.get(name) ?? 0) + value);
}
