// The layout that both profilers write: `ljs` header, symbols, END, `ljm` or `ljp` header, events, END.
import { ProfctlError } from '../../model/errors';
import { MalformedError } from '../../stream/leb128';
import { MAX_RECORD_BYTES } from '../../stream/limits';
import { Cursor, OUT_OF_BYTES } from './cursor';
import { Symbols } from './symbols';

export const END = 0x80;
const NEWEST_SYMBOLS = 3;
const READABLE = 'memprof 1 to 3 and sysprof 1 and 2, as Tarantool 2.7 to 3.2 write them';

export type Profiler = 'memprof' | 'sysprof';
const PROFILERS = new Map<string, Profiler>([
  ['ljm', 'memprof'],
  ['ljp', 'sysprof'],
]);

export interface Events {
  /** Reads up to and with END. It must change nothing until it has read all of a record. */
  read(cursor: Cursor): void;
  /** `whole` is false if the file is cut or damaged. */
  finish?(whole: boolean): void;
}

export type OpenEvents = (profiler: Profiler, version: number, symbols: Symbols) => Events;

/** Folded text may start with the same letters, but has no zero byte where the header has its reserved ones. */
export const isTarantool = (head: Buffer): boolean =>
  head.toString('latin1', 0, 3) === 'ljs' && (!head[4] || head[3] <= NEWEST_SYMBOLS);

export class Decoder {
  private readonly cursor = new Cursor();
  private readonly symbols = new Symbols();
  private stage: 'header' | 'symbols' | 'second header' | 'events' | 'done' | 'damaged' = 'header';
  private events: Events | undefined;
  private damage = '';

  constructor(
    private readonly source: string,
    private readonly openEvents: OpenEvents,
  ) {}

  push(bytes: Buffer): void {
    if (this.reading && this.cursor.append(bytes)) this.read();
  }

  /** Returns what is wrong with the file, if its events could be read only in part. */
  end(): string | undefined {
    if (this.reading) this.read();
    const whole = this.stage === 'done';
    const fault = `is ${this.damage ? 'damaged' : 'cut short'} at byte ${this.cursor.position}${this.damage}`;
    if (!this.events) {
      const message = `${this.source}, a Tarantool profile, ${fault}, before its first event; record again, and stop the profiler before the process ends`;
      throw new ProfctlError('ERR_PROFCTL_DAMAGED', message);
    }
    this.events.finish?.(whole);
    return whole ? undefined : `${this.source} ${fault}`;
  }

  private get reading(): boolean {
    return this.stage !== 'done' && this.stage !== 'damaged';
  }

  private read(): void {
    this.cursor.refill();
    try {
      if (this.stage === 'header') this.readHeader();
      if (this.stage === 'symbols') this.readSymbols();
      if (this.stage === 'second header') this.readSecondHeader();
      this.events?.read(this.cursor);
      this.stage = 'done';
    } catch (error) {
      const cut = error === OUT_OF_BYTES;
      if (cut && this.cursor.unfinishedBytes <= MAX_RECORD_BYTES) return;
      if (!cut && !(error instanceof MalformedError)) throw error;
      this.stage = 'damaged';
      this.damage = ` (${cut ? `a record is over ${MAX_RECORD_BYTES / 2 ** 20} MiB` : (error as Error).message})`;
    }
  }

  private readHeader(): void {
    const { version } = this.readMagic();
    if (version < 1 || version > NEWEST_SYMBOLS) throw this.unsupported(`profile with symbols of version ${version}`);
    this.symbols.version = version;
    this.stage = 'symbols';
  }

  private readSymbols(): void {
    const { cursor, symbols } = this;
    for (let header = cursor.startRecord(); header < END; header = cursor.startRecord()) {
      symbols.readRecord(header, cursor);
    }
    this.stage = 'second header';
  }

  private readSecondHeader(): void {
    const { symbols } = this;
    const { magic, version } = this.readMagic();
    const profiler = PROFILERS.get(magic);
    if (!profiler) throw new MalformedError('neither memprof nor sysprof events follow the symbols');
    const known =
      profiler === 'memprof' ? version === symbols.version : symbols.version === 3 && (version === 1 || version === 2);
    if (!known) {
      throw this.unsupported(`${profiler} file of version ${version} with symbols of version ${symbols.version}`);
    }
    this.events = this.openEvents(profiler, version, symbols);
    this.stage = 'events';
  }

  /** The last three bytes are reserved. */
  private readMagic(): { magic: string; version: number } {
    const header = String.fromCharCode(this.cursor.startRecord()) + this.cursor.text(6);
    return { magic: header.slice(0, 3), version: header.charCodeAt(3) };
  }

  private unsupported(what: string): ProfctlError {
    return new ProfctlError(
      'ERR_PROFCTL_NEWER_VERSION',
      `${this.source} is a Tarantool ${what}; profctl reads ${READABLE}`,
    );
  }
}

export const unknownEvent = (header: number): Error =>
  new MalformedError(`an event starts with the unknown byte 0x${header.toString(16)}`);
