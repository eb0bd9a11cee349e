import { ProfctlError } from './errors';

export type Mode = 'D' | 'L' | 'C';
export type Clock = (typeof CLOCKS)[number];

export interface SamplingOptions {
  mode: Mode;
  /** Milliseconds between samples. */
  interval: number;
  clock: Clock;
  path: string;
}

export interface MemoryOptions {
  memory: boolean;
  /** Bytes between sampled allocations; undefined without `memory`. */
  memoryInterval?: number;
}

export const INVALID_OPTION = 'ERR_PROFCTL_INVALID_OPTION';
export const DEFAULT_OPTIONS: Readonly<SamplingOptions> = {
  mode: 'C',
  interval: 10,
  clock: 'auto',
  path: 'sysprof.bin',
};

export const DEFAULT_MEMORY_INTERVAL = 512 * 1024;

const CLOCKS = ['auto', 'perf', 'timer', 'wall'] as const;
const MODES = new Map<string, Mode>([
  ['d', 'D'],
  ['default', 'D'],
  ['l', 'L'],
  ['leaf', 'L'],
  ['c', 'C'],
  ['callchain', 'C'],
]);
const MIN_INTERVAL = 0.1;
const MAX_INTERVAL = 3_600_000;
const SIZE_UNITS = { k: 2 ** 10, m: 2 ** 20, g: 2 ** 30 };

/** Checks options from the command line or from a program, and fills in the defaults. */
export function parseSamplingOptions(given: { [Name in keyof SamplingOptions]?: unknown } = {}): SamplingOptions {
  return {
    mode: parseMode(given.mode ?? DEFAULT_OPTIONS.mode),
    interval: parseInterval(given.interval ?? DEFAULT_OPTIONS.interval),
    clock: parseChoice('clock', given.clock ?? DEFAULT_OPTIONS.clock, CLOCKS),
    path: parsePath(given.path ?? DEFAULT_OPTIONS.path),
  };
}

/** An interval implies `memory`. */
export function parseMemoryOptions(given: { [Name in keyof MemoryOptions]?: unknown }): MemoryOptions {
  const memory = given.memory ?? given.memoryInterval !== undefined;
  if (typeof memory !== 'boolean') throw invalid('memory', memory, 'give true or false');
  const memoryInterval = parseMemoryInterval(given.memoryInterval ?? DEFAULT_MEMORY_INTERVAL);
  return memory ? { memory, memoryInterval } : { memory };
}

export function parseChoice<Choice extends string>(option: string, value: unknown, choices: readonly Choice[]): Choice {
  const choice = choices.find((name) => name === String(value).toLowerCase());
  if (choice === undefined) throw invalid(option, value, `use one of: ${choices.join(', ')}`);
  return choice;
}

function parseMode(value: unknown): Mode {
  const mode = MODES.get(String(value).toLowerCase());
  if (!mode) throw invalid('mode', value, 'use D (counters only), L (top frames) or C (whole stacks)');
  return mode;
}

function parseInterval(value: unknown): number {
  const interval = typeof value === 'string' && /^[\d.]+$/.test(value) ? Number(value) : value;
  if (typeof interval === 'number' && interval >= MIN_INTERVAL && interval <= MAX_INTERVAL) return interval;
  throw invalid('interval', value, `give a number of milliseconds from ${MIN_INTERVAL} to ${MAX_INTERVAL}`);
}

function parseMemoryInterval(value: unknown): number {
  const [, amount, unit] = /^(\d+|\d*\.\d+) ?(?:([kmg])(?:i?b)?|b)?$/.exec(String(value).toLowerCase()) ?? [];
  const bytes = Math.round(Number(amount) * (unit ? SIZE_UNITS[unit as keyof typeof SIZE_UNITS] : 1));
  if (bytes >= SIZE_UNITS.k && bytes <= SIZE_UNITS.g) return bytes;
  throw invalid('memory interval', value, 'give a size from 1KiB to 1GiB, such as 65536, 64k or 1M');
}

export function parsePath(value: unknown): string {
  if (typeof value === 'string' && value !== '' && !value.includes('\0')) return value;
  throw invalid('path', value, `give a file name, such as ${DEFAULT_OPTIONS.path}`);
}

function invalid(option: string, value: unknown, remedy: string): ProfctlError {
  return new ProfctlError(INVALID_OPTION, `invalid ${option} ${JSON.stringify(String(value))}; ${remedy}`);
}
