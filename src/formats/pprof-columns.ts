// Which of a pprof's sample types fill which metric.
import { ProfctlError } from '../model/errors';
import { INVALID_OPTION } from '../model/options';
import { METRICS, type Metric } from '../model/profile';

export interface Column {
  index: number;
  type: string;
  unit: string;
}

export interface Columns extends Partial<Record<Metric, Column>> {
  chosen: Column;
  /** The metric that `chosen` fills. Whatever is not bytes is counted as `cpu`. */
  metric: Metric;
}

/** pprof has only whole numbers, so fractions of samples are written in millionths. */
export const MICROSAMPLES = 'microsamples';
export const MILLISECONDS_IN = new Map([
  ['nanoseconds', 1e-6],
  ['microseconds', 1e-3],
  ['milliseconds', 1],
  ['seconds', 1e3],
]);

const isBytes = ({ unit }: Column): boolean => unit === 'bytes';
const isHeld = ({ type }: Column): boolean => /inuse|live|heap|^space$/.test(type);
export const isTime = ({ unit }: Pick<Column, 'unit'>): boolean => MILLISECONDS_IN.has(unit);
export const countsSamples = ({ type, unit }: Column): boolean =>
  unit === 'count' && /samples?$/.test(type) && !/alloc|inuse|live|heap|exception/.test(type);

/** The type that was asked for, else the file's default, else a count of samples, else the last, as pprof does. */
export function chooseColumns(all: Column[], standard: string, asked: string | undefined, source: string): Columns {
  const named = (name: string | undefined): Column | undefined => all.find(({ type }) => type === name);
  if (asked !== undefined && !named(asked) && !METRICS.includes(asked as Metric)) {
    const types = all.map(({ type }) => type).join(', ');
    throw new ProfctlError(INVALID_OPTION, `invalid metric ${JSON.stringify(asked)}; ${source} has ${types}`);
  }
  const chosen = named(asked) ?? named(standard) ?? all.find(countsSamples) ?? all[all.length - 1];
  const metric = !isBytes(chosen) ? 'cpu' : isHeld(chosen) ? 'live' : 'alloc';
  return {
    chosen,
    metric,
    cpu: named(MICROSAMPLES) ?? all.find(countsSamples) ?? all.find(isTime),
    alloc: all.find((column) => isBytes(column) && !isHeld(column)),
    live: all.find((column) => isBytes(column) && isHeld(column)),
    [metric]: chosen,
  };
}

/** `alloc_objects` for `alloc_space`, and the like. */
export function blocksOf(all: Column[], bytes: Column | undefined): Column | undefined {
  const names = ['objects', 'samples'].map((word) => bytes?.type.replace(/(space|size|bytes)$/, word));
  return all.find(({ type, unit }) => unit === 'count' && names.includes(type));
}
