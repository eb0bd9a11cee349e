import { type Frame, markerFrame } from '../../model/frame';
import { FAST_FUNCTIONS } from './fast-functions';
import { hex, type Symbols } from './symbols';

const EXCERPT_CHARACTERS = 40;

const decode = (bytes: string): string => Buffer.from(bytes, 'latin1').toString();
const hostFrame = (name: string): Frame => ({ ...markerFrame(name), kind: 'host' });

/** Makes the model's frames from addresses, by the symbols of the moment. No name holds an address if it has a symbol. */
export class Frames {
  private readonly files = new Map<string, string>();
  private readonly textsByExcerpt = new Map<string, number>();

  constructor(private readonly symbols: Symbols) {}

  /** Without `line`, that of the symbol is taken for the definition. */
  lua(prototype: number, runningLine: number, line?: number): Frame {
    const known = this.symbols.functions.get(prototype);
    const defined = line ?? known?.line;
    const file = known ? this.fileOf(known.chunk) : `[unknown chunk ${hex(prototype)}]`;
    const name = defined === 0 ? '(main chunk)' : '';
    return { ...markerFrame(name), kind: 'interpreted', file, line: defined ?? 0, runningLine };
  }

  /** In the function where the trace starts. */
  trace(trace: number, prototype: number, line?: number): Frame {
    const known = this.symbols.traces.get(trace);
    const frame = this.lua(prototype, known?.prototype === prototype ? known.line : 0, line);
    return { ...frame, kind: 'optimized', name: `TRACE [${trace}]`, trace };
  }

  /** A trace may run through many lines and functions, so it is not passed off as the line where it starts. */
  traceSite(trace: number, code: number): Frame {
    const known = this.symbols.traces.get(trace);
    const name = code === 0 ? `TRACE [${trace}]` : `TRACE [${trace}] ${hex(code)}`;
    if (known?.code !== code) return markerFrame(name);
    const { file } = this.lua(known.prototype, 0);
    return markerFrame(`${name} started at ${file.startsWith('=') ? '' : '@'}${file}:${known.line}`);
  }

  fast(id: number): Frame {
    return { ...markerFrame(FAST_FUNCTIONS[id] ?? `builtin#${id}`), kind: 'builtin' };
  }

  /** The address is a function's first, so a symbol that starts lower is another function's. */
  cFunction(address: number): Frame {
    const native = this.symbols.nativeAt(address);
    return hostFrame(native?.start === address ? decode(native.name) : `CFUNC ${hex(address)}`);
  }

  host(address: number): Frame {
    const native = this.symbols.nativeAt(address);
    return hostFrame(native && !this.symbols.isImport(native) ? decode(native.name) : '[unknown]');
  }

  private fileOf(chunk: string): string {
    const file = this.files.get(chunk) ?? this.newFile(decode(chunk));
    this.files.set(chunk, file);
    return file;
  }

  /** A chunk that was loaded without a name has its whole source for one. */
  private newFile(chunk: string): string {
    if (chunk.startsWith('@')) return chunk.slice(1);
    if (chunk.startsWith('=')) return chunk;
    const excerpt = chunk
      .trimStart()
      .split(/[\r\n]/, 1)[0]
      .slice(0, EXCERPT_CHARACTERS);
    const file = `[string "${excerpt}${excerpt === chunk ? '' : '...'}"]`;
    const texts = (this.textsByExcerpt.get(file) ?? 0) + 1;
    this.textsByExcerpt.set(file, texts);
    return texts === 1 ? file : `${file}#${texts}`;
  }
}
