import type { EventKind } from '../../model/memory-events';
import { PairTable } from '../../model/pair-table';
import type { Cursor } from './cursor';
import { END, unknownEvent } from './decoder';
import { LiveBlocks, NO_OWNER } from './live-blocks';
import type { Symbols } from './symbols';

const [SYMBOL, ALLOC, FREE] = [0, 1, 2];
const KINDS: readonly EventKind[] = ['alloc', 'free', 'realloc'];
const [INTERNAL, LUA, C, TRACE] = [1, 2, 3, 4];
const SOURCES = ['internal', 'lua', 'c', 'trace'] as const;

/** Absent parts are 0. A trace has an address, that of its code, only in version 2. */
export interface Location {
  source: (typeof SOURCES)[number];
  address: number;
  line: number;
  trace: number;
}

/** The events of one kind at one site, on blocks that one site had made; `origin` may be NO_OWNER. */
export interface EventSum {
  kind: EventKind;
  site: number;
  origin: number;
  count: number;
  gained: number;
  /** By the events' word, and by the sizes that the blocks were made with. */
  lost: number;
  released: number;
}

/** Sums the events of a memprof stream. */
export class MemprofEvents {
  /** In the order of their first events. */
  readonly sums: EventSum[] = [];
  /** Allocations that gave no address. */
  failures = 0;
  private readonly sumKeys = new PairTable();
  private readonly blocks = new LiveBlocks();
  private readonly addresses = new PairTable();
  private readonly locations = new PairTable();
  /** By location: its site, and the generation of the symbols that said so. */
  private readonly sites: number[] = [];
  private readonly generations: number[] = [];

  /** `siteOf` gives a location a small number, by the symbols of the moment. `literal` infers nothing. */
  constructor(
    private readonly symbols: Symbols,
    private readonly siteOf: (location: Location) => number,
    private readonly literal: boolean,
  ) {}

  read(cursor: Cursor): void {
    const { version } = this.symbols;
    const lastSource = version === 1 ? C : TRACE;
    for (let header = cursor.startRecord(); header !== END; header = cursor.startRecord()) {
      const kind = header & 3;
      const source = header >> 2;
      if (kind === SYMBOL && version === 3 && source <= TRACE) this.readSymbol(source, cursor);
      else if (kind === SYMBOL || source === 0 || source > lastSource) throw unknownEvent(header);
      else this.readEvent(kind, source, cursor);
    }
  }

  private readSymbol(source: number, cursor: Cursor): void {
    if (source === LUA) this.symbols.readFunction(cursor);
    else if (source === C) this.symbols.readNative(cursor);
    else if (source === TRACE) this.symbols.readTrace(cursor);
  }

  private readEvent(kind: number, source: number, cursor: Cursor): void {
    const { blocks, symbols, literal } = this;
    const trace = source === TRACE ? cursor.number() : 0;
    const hasAddress = source === TRACE ? symbols.version === 2 : source !== INTERNAL;
    const address = hasAddress ? cursor.number() : 0;
    const line = source === LUA ? cursor.number() : 0;
    const oldAddress = kind === ALLOC ? 0 : cursor.number();
    const oldSize = kind === ALLOC ? 0 : cursor.number();
    const newAddress = kind === FREE ? 0 : cursor.number();
    const newSize = kind === FREE ? 0 : cursor.number();

    if (kind !== FREE && newAddress === 0 && !literal) {
      this.failures++;
      return;
    }
    const site = this.siteAt(source, address, line, trace);
    const origin = kind === ALLOC ? NO_OWNER : blocks.take(oldAddress);
    this.add(kind, site, origin, newSize, oldSize, origin === NO_OWNER ? oldSize : blocks.removedSize);
    if (kind === FREE) {
      // These versions never say that a prototype's address has passed to another.
      if (origin === NO_OWNER && symbols.version < 3 && !literal) symbols.forgetFunction(oldAddress);
      return;
    }
    const replaced = blocks.put(newAddress, newSize, site);
    if (replaced === NO_OWNER || literal) return;
    // Two blocks cannot share an address, so the first was freed unseen.
    this.add(FREE, this.siteAt(INTERNAL, 0, 0, 0), replaced, 0, blocks.removedSize, blocks.removedSize);
  }

  private siteAt(source: number, address: number, line: number, trace: number): number {
    const addressId = this.addresses.intern(address | 0, (address / 2 ** 32) | 0);
    const location = this.locations.intern(8 * addressId + source, line | trace);
    if (location === this.sites.length || this.generations[location] !== this.symbols.generation) {
      this.sites[location] = this.siteOf({ source: SOURCES[source - 1], address, line, trace });
      this.generations[location] = this.symbols.generation;
    }
    return this.sites[location];
  }

  private add(kind: number, site: number, origin: number, gained: number, lost: number, released: number): void {
    const id = this.sumKeys.intern(4 * site + kind, origin);
    if (id === this.sums.length) {
      this.sums.push({ kind: KINDS[kind - 1], site, origin, count: 0, gained: 0, lost: 0, released: 0 });
    }
    const sum = this.sums[id];
    sum.count++;
    sum.gained += gained;
    sum.lost += lost;
    sum.released += released;
  }
}
