// The option letters of LuaJIT's `-jp`: https://luajit.org/ext_profiler.html
import { ProfctlError } from '../model/errors';
import { INVALID_OPTION, parseChoice } from '../model/options';

const KEY_LETTERS = { f: 'function', F: 'module', l: 'line', v: 'state', z: 'zone' } as const;
const SWITCH_LETTERS = { s: 'split', p: 'fullPaths', r: 'raw', a: 'annotate', A: 'annotateAll', G: 'graph' } as const;
const DEFAULT_MIN_PERCENT = 3;

export type Key = (typeof KEY_LETTERS)[keyof typeof KEY_LETTERS];
type Switches = Partial<Record<(typeof SWITCH_LETTERS)[keyof typeof SWITCH_LETTERS], boolean>>;

export interface JpFlags extends Switches {
  jp?: string;
  by?: string[];
  depth?: string;
  minPercent?: string;
}

export interface JpOptions extends Switches {
  /** What samples are grouped by: one level, or two. */
  keys: Key[];
  /** The frames shown from the top of the stack. Negative puts callers first. */
  depth: number;
  minPercent: number;
}

export const isStackKey = (key: Key): boolean => key !== 'state' && key !== 'zone';

/** Undefined if no flag asks for this kind of report. Long flags add to the letters. */
export function parseJpOptions(flags: JpFlags): JpOptions | undefined {
  const switches = Object.values(SWITCH_LETTERS).filter((name) => flags[name]);
  const values = [flags.jp, flags.by, flags.depth, flags.minPercent];
  if (switches.length === 0 && values.every((value) => value === undefined)) return undefined;

  const options = parseLetters(flags.jp ?? '');
  for (const name of switches) options[name] = true;
  for (const name of flags.by ?? []) options.keys.push(parseChoice('--by', name, Object.values(KEY_LETTERS)));
  if (flags.depth !== undefined) options.depth = parseDepth(flags.depth);
  if (flags.minPercent !== undefined) options.minPercent = parsePercent('--min-percent', flags.minPercent);

  const keys = new Set(options.keys);
  if (keys.has('module')) keys.delete('function');
  if (keys.size === 0 || (options.split && ![...keys].some(isStackKey))) keys.add('function');
  options.keys = [...keys];
  if (keys.size > (options.split ? 1 : 2) && !options.annotate && !options.annotateAll) {
    const levels = [...keys, ...(options.split ? ['the split'] : [])].join(', ');
    throw invalid(`a report has at most two levels, but these are asked for: ${levels}; leave one out`);
  }
  if (options.split && Math.abs(options.depth) === 1) options.depth *= 2;
  return options;
}

export function parsePercent(flag: string, text: string): number {
  if (/^(\d+|\d*\.\d+)%?$/.test(text)) return Number.parseFloat(text);
  throw invalid(`invalid ${flag} ${JSON.stringify(text)}; give a percentage such as 5 or 0.5`);
}

function parseLetters(letters: string): JpOptions {
  const options: JpOptions = { keys: [], depth: 1, minPercent: DEFAULT_MIN_PERCENT };
  let callersFirst = false;
  for (const [token] of letters.matchAll(/m\d+(?:\.\d+)?|i\d*|-?\d+|./gsu)) {
    if (token in KEY_LETTERS) options.keys.push(KEY_LETTERS[token as keyof typeof KEY_LETTERS]);
    else if (token in SWITCH_LETTERS) options[SWITCH_LETTERS[token as keyof typeof SWITCH_LETTERS]] = true;
    else if (token === '-') callersFirst = true;
    else if (/^m\d/.test(token)) options.minPercent = Number(token.slice(1));
    else if (/^-?\d/.test(token)) options.depth = parseDepth(token);
    // The interval was settled by the recording, but a line copied from `luajit -jp` should still work.
    else if (!token.startsWith('i')) {
      throw invalid(`invalid --jp letter ${JSON.stringify(token)}; use f F l v z s p r a A G, mN, or a depth N or -N`);
    }
  }
  if (callersFirst) options.depth = -Math.abs(options.depth);
  return options;
}

function parseDepth(text: string): number {
  if (/^-?\d+$/.test(text) && Number(text) !== 0) return Number(text);
  throw invalid(`invalid depth ${JSON.stringify(text)}; give a number of frames such as 3, or -3 for callers first`);
}

const invalid = (message: string): ProfctlError => new ProfctlError(INVALID_OPTION, message);
