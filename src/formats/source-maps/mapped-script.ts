import { dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type TraceMap, traceSegment } from '@jridgewell/trace-mapping';
import type { Frame } from '../../model/frame';
import type { FoundMap } from './find-map';
import { classBefore, headOf, nameAround, startsFunction, startsInitialiser, tokenAt } from './function-names';
import { readSourceFile, SourceText } from './source-file';

/** A place in an original source. All count from 0. */
interface Place {
  source: number;
  line: number;
  column: number;
  name: string | undefined;
  /** Where the token that maps here starts. */
  generatedColumn: number;
}

/** A generated script with its map. */
export class MappedScript {
  private readonly map: TraceMap;
  private readonly code: SourceText;
  private readonly files: string[];
  private readonly sources = new Map<number, SourceText>();
  private readonly names = new Map<string, string>();

  constructor(code: string, { map, path }: FoundMap) {
    this.map = map;
    this.code = new SourceText(code);
    this.files = map.resolvedSources.map((source) => fileOf(source, path));
  }

  /** False if the frame comes from other code than this, such as an earlier build. */
  fits(frame: Frame): boolean {
    if (isTopLevel(frame)) return true;
    return startsFunction(this.code, this.code.offsetOf(frame.line - 1, frame.column - 1)) || this.isInitialiser(frame);
  }

  original(frame: Frame): Frame {
    const defined = isTopLevel(frame) ? undefined : this.definitionAt(frame.line - 1, frame.column - 1);
    const running = frame.runningColumn > 0 ? this.placeOf(frame.runningLine - 1, frame.runningColumn - 1) : undefined;
    // The top level of a bundle, and the bundler's wrappers, run the top levels of many modules.
    const source = (defined ?? running)?.source;
    if (source === undefined) return frame;
    // A frame has one file, so it cannot point at code that a minifier inlined from another.
    const inFile = running?.source === source;
    return {
      ...frame,
      name: defined ? this.nameOf(frame, defined) : frame.name,
      file: this.files[source],
      line: (defined?.line ?? 0) + 1,
      column: (defined?.column ?? 0) + 1,
      runningLine: inFile ? running.line + 1 : 0,
      runningColumn: inFile ? running.column + 1 : 0,
    };
  }

  /** The text that the map holds for an original file. */
  embedded(file: string): string | undefined {
    return this.contentOf(this.files.indexOf(file));
  }

  /** Node 20 names the code that sets a class's fields in angle brackets. Later ones name it after the class. */
  private isInitialiser({ name, line, column }: Frame): boolean {
    return name.startsWith('<') || startsInitialiser(this.code, this.code.offsetOf(line - 1, column - 1));
  }

  /** Rolldown marks nothing at an arrow function's start, and the token before it may be lines away in the source. */
  private definitionAt(line: number, column: number): Place | undefined {
    const place = this.placeOf(line, column);
    if (!place || place.generatedColumn >= column - headOf(this.code, this.code.offsetOf(line, column)).length)
      return place;
    for (let next = column + 1; next <= column + 'async()=>'.length; next++) {
      const inside = this.placeOf(line, next);
      if (inside?.generatedColumn === next) return inside;
    }
    return place;
  }

  private placeOf(line: number, column: number): Place | undefined {
    const segment = line >= 0 && column >= 0 ? traceSegment(this.map, line, column) : null;
    if (!segment || segment.length === 1) return undefined;
    const name = segment.length === 5 ? this.map.names[segment[4]] : undefined;
    return {
      generatedColumn: segment[0],
      source: segment[1],
      line: segment[2],
      column: segment[3],
      name: typeof name === 'string' ? name : undefined,
    };
  }

  private nameOf(frame: Frame, defined: Place): string {
    const key = `${frame.line}:${frame.column}:${frame.name}`;
    let name = this.names.get(key);
    if (name === undefined) {
      const found = this.isInitialiser(frame) ? undefined : this.findName(frame.line - 1, frame.column - 1, defined);
      const accessor = /^[gs]et /.exec(frame.name)?.[0] ?? '';
      const source = this.sourceOf(defined.source);
      if (found !== 'constructor') name = found === undefined ? frame.name : accessor + found;
      else name = classBefore(source, source.offsetOf(defined.line, defined.column)) ?? frame.name;
      this.names.set(key, name);
    }
    return name;
  }

  /** The original text comes first, since a minifier may drop a function's name or move it under another. */
  private findName(line: number, column: number, defined: Place): string | undefined {
    const head = headOf(this.code, this.code.offsetOf(line, column));
    const start = column - head.length;
    const read = (place: Place, reader: typeof tokenAt): string | undefined => {
      const source = this.sourceOf(place.source);
      return reader(source, source.offsetOf(place.line, place.column));
    };
    // Other tokens are not the function's: in `list.map(()=>f())`, they would give `map` or `f`.
    const inHead = defined.generatedColumn >= start && defined.generatedColumn <= column;
    const written = inHead ? read(defined, nameAround) : undefined;
    if (written !== undefined || !head.named) return written;
    const token = this.placeOf(line, start);
    return token?.generatedColumn === start ? (token.name ?? read(token, tokenAt)) : undefined;
  }

  private contentOf(source: number): string | undefined {
    const content = this.map.sourcesContent?.[source];
    return typeof content === 'string' ? content : undefined;
  }

  private sourceOf(source: number): SourceText {
    const text =
      this.sources.get(source) ?? new SourceText(this.contentOf(source) ?? readOrNothing(this.files[source]));
    this.sources.set(source, text);
    return text;
  }
}

/** Jest compiles each module inside a function of this name, which is not in the file. */
const JEST_WRAPPER = 'Object.<anonymous>';

const isTopLevel = ({ name, line, column }: Frame): boolean =>
  line === 1 && (name === JEST_WRAPPER || (column === 1 && (name === '' || name === '(anonymous)')));

/** A name such as `webpack://app/src/a.ts` stands for no path, and is kept. */
function fileOf(source: string, mapPath: string): string {
  if (source.startsWith('file:///')) return fileURLToPath(source);
  return /^[a-z][\w+.-]*:/i.test(source) ? source : resolve(dirname(mapPath), source);
}

function readOrNothing(path: string): string {
  try {
    return readSourceFile(path);
  } catch {
    // The map's own names remain.
    return '';
  }
}
