import type { EventKind } from '../../model/memory-events';
import { PairTable } from '../../model/pair-table';
import { type Cursor, joinHalves } from './cursor';
import { END, unknownEvent } from './decoder';
import { LiveBlocks, NO_OWNER } from './live-blocks';
import { NO_SITE, SiteCache } from './site-cache';
import type { Symbols } from './symbols';

const SYMBOL = 0;
const ALLOC = 1;
const FREE = 2;
const REALLOC = 3;
const KINDS: readonly EventKind[] = ['alloc', 'free', 'realloc'];
const INTERNAL = 1;
const LUA = 2;
const C = 3;
const TRACE = 4;
const RECENT_SUMS = 2 ** 14;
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
  private readonly recentSites = new SiteCache();
  /** Most of a site's blocks end as the last one did, so few events need `sumKeys`. */
  private readonly recentSums = new Array<EventSum | undefined>(RECENT_SUMS).fill(undefined);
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
      else {
        const site = this.readSite(source, cursor);
        if (kind === ALLOC) this.readAllocation(site, cursor);
        else if (kind === FREE) this.readFree(site, cursor);
        else this.readReallocation(site, cursor);
      }
    }
  }

  private readSymbol(source: number, cursor: Cursor): void {
    if (source === LUA) this.symbols.readFunction(cursor);
    else if (source === C) this.symbols.readNative(cursor);
    else if (source === TRACE) this.symbols.readTrace(cursor);
  }

  private readSite(source: number, cursor: Cursor): number {
    const trace = source === TRACE ? cursor.number() : 0;
    const hasAddress = source === TRACE ? this.symbols.version === 2 : source !== INTERNAL;
    const low = hasAddress ? cursor.low() : 0;
    const high = hasAddress ? cursor.high : 0;
    return this.siteAt(source, low, high, source === LUA ? cursor.low() : 0, trace);
  }

  private readAllocation(site: number, cursor: Cursor): void {
    const low = cursor.low();
    const { high } = cursor;
    const size = cursor.number();
    if (this.failed(low, high)) return;
    this.add(ALLOC, site, NO_OWNER, size, 0, 0);
    this.hold(low, high, size, site);
  }

  private readFree(site: number, cursor: Cursor): void {
    const low = cursor.low();
    const { high } = cursor;
    const size = cursor.number();
    const origin = this.blocks.take(low, high);
    this.add(FREE, site, origin, 0, size, origin === NO_OWNER ? size : this.blocks.removedSize);
    // These versions never say that a prototype's address has passed to another.
    if (origin === NO_OWNER && this.symbols.version < 3 && !this.literal)
      this.symbols.forgetFunction(joinHalves(low, high));
  }

  private readReallocation(site: number, cursor: Cursor): void {
    const oldLow = cursor.low();
    const oldHigh = cursor.high;
    const oldSize = cursor.number();
    const low = cursor.low();
    const { high } = cursor;
    const size = cursor.number();
    if (this.failed(low, high)) return;
    const origin = this.blocks.take(oldLow, oldHigh);
    this.add(REALLOC, site, origin, size, oldSize, origin === NO_OWNER ? oldSize : this.blocks.removedSize);
    this.hold(low, high, size, site);
  }

  private failed(low: number, high: number): boolean {
    if ((low | high) !== 0 || this.literal) return false;
    this.failures++;
    return true;
  }

  private hold(low: number, high: number, size: number, site: number): void {
    const replaced = this.blocks.put(low, high, size, site);
    if (replaced === NO_OWNER || this.literal) return;
    // Two blocks cannot share an address, so the first was freed unseen.
    const { removedSize } = this.blocks;
    this.add(FREE, this.siteAt(INTERNAL, 0, 0, 0, 0), replaced, 0, removedSize, removedSize);
  }

  private siteAt(source: number, low: number, high: number, line: number, trace: number): number {
    const rest = (8 * (line | trace) + source) | 0;
    const recent = this.recentSites.get(low, high, rest, this.symbols.generation);
    if (recent !== NO_SITE) return recent;
    return this.findSite(low, high, rest, { source: SOURCES[source - 1], address: joinHalves(low, high), line, trace });
  }

  private findSite(low: number, high: number, rest: number, location: Location): number {
    const { generation } = this.symbols;
    const id = this.locations.intern(this.addresses.intern(low, high), rest);
    if (this.generations[id] !== generation) this.sites[id] = this.siteOf(location);
    this.generations[id] = generation;
    this.recentSites.set(low, high, rest, generation, this.sites[id]);
    return this.sites[id];
  }

  private add(kind: number, site: number, origin: number, gained: number, lost: number, released: number): void {
    const slot = (4 * (origin === NO_OWNER ? site : origin) + kind) & (RECENT_SUMS - 1);
    let sum = this.recentSums[slot];
    if (sum === undefined || sum.site !== site || sum.origin !== origin) {
      sum = this.findSum(kind, site, origin);
      this.recentSums[slot] = sum;
    }
    sum.count++;
    sum.gained += gained;
    sum.lost += lost;
    sum.released += released;
  }

  private findSum(kind: number, site: number, origin: number): EventSum {
    const id = this.sumKeys.intern(4 * site + kind, origin);
    this.sums[id] ??= { kind: KINDS[kind - 1], site, origin, count: 0, gained: 0, lost: 0, released: 0 };
    return this.sums[id];
  }
}
