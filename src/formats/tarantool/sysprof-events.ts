import { MalformedError } from '../../stream/leb128';
import { MAX_STACK_DEPTH } from '../../stream/limits';
import type { Cursor } from './cursor';
import { END, unknownEvent } from './decoder';
import type { Symbols } from './symbols';

/** In the order of their numbers in the file. */
export const STATES = ['INTERP', 'LFUNC', 'FFUNC', 'CFUNC', 'GC', 'EXIT', 'RECORD', 'OPT', 'ASM', 'TRACE'] as const;
const GUEST_KINDS = ['lua', 'c', 'fast'] as const;
const MAX_REMEMBERED = 50_000;

export interface GuestFrame {
  kind: (typeof GUEST_KINDS)[number];
  /** Of a prototype or a C function, or the id of a fast function. */
  address: number;
  line: number;
}

/** Stacks go from the outermost frame inwards. */
export interface Sample {
  state: (typeof STATES)[number];
  guest: GuestFrame[];
  host: number[];
  trace?: { number: number; prototype: number; line: number };
}

/** Counts the samples of a sysprof stream. */
export class SysprofEvents<Key> {
  readonly counts = new Map<Key, number>();
  /** By the bytes of a sample, for as long as the symbols stay as they are. */
  private readonly keys = new Map<string, Key>();
  private generation = 0;

  /** `keyOf` names a sample by the symbols of the moment. */
  constructor(
    private readonly version: number,
    private readonly symbols: Symbols,
    private readonly keyOf: (sample: Sample) => Key,
  ) {}

  read(cursor: Cursor): void {
    const { symbols, version } = this;
    for (let header = cursor.startRecord(); header !== END; header = cursor.startRecord()) {
      if (header < STATES.length) this.count(readSample(STATES[header], cursor), cursor.recordText());
      else if (header === (version === 1 ? 10 : 11)) symbols.readNative(cursor);
      else if (header === 10) symbols.readFunction(cursor);
      else if (header === 12 && version > 1) symbols.readTrace(cursor);
      else throw unknownEvent(header);
    }
  }

  private count(sample: Sample, bytes: string): void {
    if (this.generation !== this.symbols.generation || this.keys.size === MAX_REMEMBERED) this.keys.clear();
    this.generation = this.symbols.generation;
    const key = this.keys.get(bytes) ?? this.keyOf(sample);
    this.keys.set(bytes, key);
    this.counts.set(key, (this.counts.get(key) ?? 0) + 1);
  }
}

const tooDeep = (): Error => new MalformedError(`a stack has over ${MAX_STACK_DEPTH.toLocaleString('en')} frames`);

function readSample(state: Sample['state'], cursor: Cursor): Sample {
  if (state === 'TRACE') {
    const trace = { number: cursor.number(), prototype: cursor.number(), line: cursor.number() };
    return { state, guest: [], host: [], trace };
  }
  const guest = state.endsWith('FUNC') ? readGuestStack(cursor) : [];
  const host: number[] = [];
  for (let address = cursor.number(); address !== 0; address = cursor.number()) {
    if (guest.length + host.push(address) > MAX_STACK_DEPTH) throw tooDeep();
  }
  return { state, guest, host: host.reverse() };
}

function readGuestStack(cursor: Cursor): GuestFrame[] {
  const frames: GuestFrame[] = [];
  for (let header = cursor.byte(); header !== END; header = cursor.byte()) {
    const kind = GUEST_KINDS[header - 1];
    if (!kind) throw new MalformedError(`a frame has the unknown type ${header}`);
    frames.push({ kind, address: cursor.number(), line: kind === 'lua' ? cursor.number() : 0 });
    if (frames.length > MAX_STACK_DEPTH) throw tooDeep();
  }
  return frames.reverse();
}
