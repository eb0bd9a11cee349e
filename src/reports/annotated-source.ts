// Source with each line's share in the margin, in the layout of LuaJIT's `-jp=a`.
import { reasonOf } from '../model/errors';
import { functionName, isGuest, oneLine } from '../model/frame';
import type { Metric, Profile } from '../model/profile';
import { guestStacks } from './guest-stacks';
import { reaches } from './jp';
import type { JpOptions } from './jp-options';
import { formatCount } from './text-parts';

const CONTEXT_LINES = 3;
/** A minified script is one line of megabytes. */
const MAX_LINE = 500;

/** Values by line. Line 0 has those whose line is unknown. */
type Lines = Map<number, number>;

/** `readSource` throws if there is no text for a file. */
export function annotateSource(
  profile: Profile,
  metric: Metric,
  options: JpOptions,
  readSource: (file: string) => string,
): string[] {
  const whole = profile.total(metric);
  const files = new Map<string, Lines>();
  const places = new Set<string>();
  for (const { frames, value } of guestStacks(profile, metric)) {
    const top = frames[frames.length - 1];
    const inFile = isGuest(top) && top.file !== '';
    const [file, line] = inFile ? [top.file, top.runningLine || top.line] : [functionName(top), 0];
    if (inFile && !file.startsWith('node:')) places.add(file);
    const lines: Lines = files.get(file) ?? new Map();
    files.set(file, lines.set(line, (lines.get(line) ?? 0) + value));
  }

  const width = Math.max(5, options.raw ? formatCount(whole).length : 0);
  const margin = (value: number | undefined): string => {
    const amount =
      value === undefined ? '' : options.raw ? formatCount(value) : `${Math.round((100 * value) / whole)}%`;
    return `${amount.padStart(width)} | `;
  };
  return [...files.keys()].sort().flatMap((file) => {
    const all = [...(files.get(file) ?? [])].sort(([a], [b]) => a - b);
    const hot: Lines = new Map(all.filter(([, value]) => reaches((100 * value) / whole, options.minPercent)));
    if (hot.size === 0) return [];
    let source: string[] = [];
    let fault = 'not a file';
    try {
      if (places.has(file)) [source, fault] = [linesOf(readSource(file)), 'no such line'];
    } catch (error) {
      fault = reasonOf(error);
    }
    const unplaced = [...hot]
      .filter(([line]) => line === 0 || line > source.length)
      .map(([line, value]) => `${margin(value)}[${line > 0 ? `line ${line}: ` : ''}cannot annotate: ${fault}]`);
    const shown = excerpts(source, hot, options.annotateAll === true, margin);
    return ['', `====== ${oneLine(file)} ======`, ...shown, ...unplaced];
  });
}

function excerpts(source: readonly string[], hot: Lines, all: boolean, margin: (value?: number) => string): string[] {
  const near = new Set<number>();
  for (const line of hot.keys()) {
    for (let other = line - CONTEXT_LINES; line > 0 && other <= line + CONTEXT_LINES; other++) near.add(other);
  }
  return source.flatMap((text, index) => {
    const line = index + 1;
    if (!all && !near.has(line)) return [];
    const heading = !all && (line === 1 || !near.has(line - 1)) ? [`@@ ${line} @@`] : [];
    const cut = text.length > MAX_LINE ? `${text.slice(0, MAX_LINE)}...` : text;
    return [...heading, margin(hot.get(line)) + cut.split('\t').map(oneLine).join('\t')];
  });
}

function linesOf(text: string): string[] {
  if (text.startsWith('\x1b') || text.includes('\0')) throw new Error('bytecode or other binary data');
  return text.replace(/\r?\n$/, '').split(/\r\n|[\n\r]/);
}
