import type { Metric } from '../src/model/profile';
import type { TimeRange } from '../src/model/wire';

const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];

const threeDigits = (value: number): string => String(value >= 100 ? Math.round(value) : Number(value.toPrecision(3)));

export function bytes(value: number): string {
  const unit = Math.min(BYTE_UNITS.length - 1, Math.floor(Math.log2(Math.max(1, value)) / 10));
  return `${threeDigits(value / 1024 ** unit)} ${BYTE_UNITS[unit]}`;
}

export function duration(milliseconds: number): string {
  if (milliseconds >= 7_200_000) return `${threeDigits(milliseconds / 3_600_000)} h`;
  if (milliseconds >= 600_000) return `${threeDigits(milliseconds / 60_000)} min`;
  return milliseconds < 1000 ? `${threeDigits(milliseconds)} ms` : `${threeDigits(milliseconds / 1000)} s`;
}

export function amount(value: number, metric: Metric = 'cpu'): string {
  return metric === 'cpu' ? duration(value) : bytes(value);
}

export function share(part: number, whole: number): string {
  const percent = whole > 0 ? (100 * part) / whole : 0;
  return percent > 0 && percent < 0.05 ? '<0.1%' : `${percent.toFixed(1)}%`;
}

export function count(value: number): string {
  return Math.round(value).toLocaleString('en');
}

export function timeOfDay(time: number, tenths = false): string {
  const date = new Date(time);
  return date.toTimeString().slice(0, 8) + (tenths ? `.${Math.floor(date.getMilliseconds() / 100)}` : '');
}

export const day = (time: number): string =>
  new Date(time).toLocaleDateString('en', { month: 'short', day: 'numeric' });

export function period({ from, to }: TimeRange): string {
  const tenths = to - from < 10_000;
  return `${day(from)} ${timeOfDay(from, tenths)} – ${day(to) === day(from) ? '' : `${day(to)} `}${timeOfDay(to, tenths)}`;
}

/** As a `datetime-local` field holds it. */
export function localTime(time: number): string {
  return new Date(time - 60_000 * new Date(time).getTimezoneOffset()).toJSON()?.slice(0, 19) ?? '';
}

export const points = (change: number): string => `${change < 0 ? '−' : '+'}${Math.abs(change).toFixed(1)}`;

/** Splits `name (file:line)`, or a Lua chunk, which has no line. A C++ parameter list has no space before it, and stays in the name. */
export function splitName(text: string): { name: string; place: string } {
  const [, name = text, place = ''] =
    /^(\(main chunk\)) \((.+)\)$/s.exec(text) ?? /^(.+?) \((.+:\d+)\)$/s.exec(text) ?? [];
  return { name, place };
}

/** Node's own modules keep their prefix, which tells them from the program's. */
export function baseName(path: string): string {
  const slash = path.lastIndexOf('/');
  return (slash >= 0 && path.startsWith('node:') ? 'node:' : '') + path.slice(slash + 1);
}

/** A command without the folders of its paths, which would crowd out the script's name. */
export function shortCommand(command: string): string {
  return command.replace(/(^| )\.{0,2}\/\S*\//g, '$1');
}
