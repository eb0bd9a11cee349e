import { MalformedError } from '../../stream/leb128';
import type { Cursor } from './cursor';

export interface LuaFunction {
  chunk: string;
  line: number;
}

export interface Trace {
  /** The address of its machine code; 0 except in version 2. */
  code: number;
  prototype: number;
  line: number;
}

export interface NativeSymbol {
  start: number;
  name: string;
}

const PAGE_BYTES = 4096;
/** More names than a function has aliases. */
const IMPORT_PILE = 4;

export const hex = (address: number): string => `0x${address.toString(16)}`;

/** What addresses and trace numbers mean at the current point of the file. Texts have one character to a byte. */
export class Symbols {
  version = 0;
  /** Rises with every change, and so tells when a remembered name may be out of date. */
  generation = 0;
  readonly functions = new Map<number, LuaFunction>();
  readonly traces = new Map<number, Trace>();
  /** By chunk name, for those of several lines. */
  readonly aliases = new Map<string, string>();
  private readonly natives = new Map<number, string>();
  private readonly namesAtPageStarts = new Map<number, Set<string>>();
  private starts = new Float64Array(0);

  /** A record of the table at the head of the file. */
  readRecord(header: number, cursor: Cursor): void {
    const type = header & 3;
    if (type === 0) this.readFunction(cursor);
    else if (type === 1 && this.version === 3) this.readNative(cursor);
    else if (type === this.version - 1) this.readTrace(cursor);
    else throw new MalformedError(`a symbol has the unknown type ${type}`);
  }

  readFunction(cursor: Cursor): void {
    const address = cursor.number();
    const chunk = cursor.text();
    this.functions.set(address, { chunk, line: cursor.number() });
    if (this.version === 3 && chunk.includes('\n') && !this.aliases.has(chunk)) {
      this.aliases.set(chunk, `function_alias_${this.aliases.size + 1}`);
    }
    this.generation++;
  }

  readTrace(cursor: Cursor): void {
    const trace = cursor.number();
    const code = this.version === 2 ? cursor.number() : 0;
    this.traces.set(trace, { code, prototype: cursor.number(), line: cursor.number() });
    this.generation++;
  }

  readNative(cursor: Cursor): void {
    const start = cursor.number();
    const name = cursor.text();
    if (this.natives.get(start) === name) return;
    this.natives.set(start, name);
    if (start % PAGE_BYTES === 0) {
      this.namesAtPageStarts.set(start, (this.namesAtPageStarts.get(start) ?? new Set<string>()).add(name));
    }
    this.generation++;
  }

  forgetFunction(address: number): void {
    if (this.functions.delete(address)) this.generation++;
  }

  /** The nearest symbol at or below the address. The file has no sizes. */
  nativeAt(address: number): NativeSymbol | undefined {
    if (this.starts.length !== this.natives.size) this.starts = Float64Array.from(this.natives.keys()).sort();
    let [low, high] = [0, this.starts.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.starts[middle] <= address) low = middle + 1;
      else high = middle;
    }
    if (low === 0) return undefined;
    const start = this.starts[low - 1];
    return { start, name: this.natives.get(start) ?? '' };
  }

  /** The functions that an object imports are all listed at its load address, and none of them is there. */
  isImport({ start }: NativeSymbol): boolean {
    return (this.namesAtPageStarts.get(start)?.size ?? 0) >= IMPORT_PILE;
  }

  /** What Tarantool's parser calls a location. Absent parts are 0. */
  label(address: number, line: number, trace: number): string {
    if (trace !== 0) {
      const known = this.traces.get(trace);
      const name = this.version === 2 ? `TRACE [${trace}] ${hex(address)}` : `TRACE [${trace}]`;
      return known?.code === address ? `${name} started at ${this.label(known.prototype, known.line, 0)}` : name;
    }
    if (address === 0) return 'INTERNAL';
    const chunk = this.functions.get(address)?.chunk;
    if (chunk !== undefined) return `${this.aliases.get(chunk) ?? chunk}:${line}`;
    const native = this.nativeAt(address);
    return native ? `${native.name}:${native.start === 0 ? 0 : hex(native.start)}` : `CFUNC ${hex(address)}`;
  }
}
