import { joinHalves } from './cursor';

const LOW = 0;
const HIGH = 1;
const SIZE = 2;
const OWNER = 3;
const FIELDS = 4;
const HUGE = -1;
export const NO_OWNER = -1;

/**
 * The blocks that are not yet freed, by the two halves of their address. A Map would box each address, and holds no
 * more than 2^24 entries.
 */
export class LiveBlocks {
  /** Of the block that `take` or `put` last removed. */
  removedSize = 0;
  private count = 0;
  /** Open addressing, at most half full. An owner is stored plus one, so that 0 marks a free slot. */
  private slots = new Int32Array(FIELDS * 1024);
  /** Wraps an index into `slots`, and rounds it to the start of a slot. */
  private mask = this.slots.length - FIELDS;
  /** The sizes that do not fit a slot. */
  private readonly hugeSizes = new Map<number, number>();

  /** Returns the owner of the block that it replaces. */
  put(low: number, high: number, size: number, owner: number): number {
    if (2 * FIELDS * this.count > this.mask) this.grow();
    const { slots } = this;
    const at = this.find(low, high);
    const replaced = slots[at + OWNER] - 1;
    if (replaced === NO_OWNER) this.count++;
    else this.removedSize = this.sizeAt(at);
    slots[at + LOW] = low;
    slots[at + HIGH] = high;
    slots[at + SIZE] = size <= 0x7fffffff ? size : HUGE;
    slots[at + OWNER] = owner + 1;
    if (size > 0x7fffffff) this.hugeSizes.set(joinHalves(low, high), size);
    return replaced;
  }

  /** Removes a block, and returns its owner. */
  take(low: number, high: number): number {
    const { slots, mask } = this;
    let hole = this.find(low, high);
    const owner = slots[hole + OWNER] - 1;
    if (owner === NO_OWNER) return owner;
    this.removedSize = this.sizeAt(hole);
    this.count--;
    // Whatever had to step over the hole moves into it, or it would not be found again.
    for (let at = (hole + FIELDS) & mask; slots[at + OWNER] !== 0; at = (at + FIELDS) & mask) {
      if (((at - homeOf(slots[at + LOW], slots[at + HIGH])) & mask) < ((at - hole) & mask)) continue;
      for (let field = 0; field < FIELDS; field++) slots[hole + field] = slots[at + field];
      hole = at;
    }
    slots[hole + OWNER] = 0;
    return owner;
  }

  private sizeAt(at: number): number {
    const { slots } = this;
    if (slots[at + SIZE] !== HUGE) return slots[at + SIZE];
    return this.hugeSizes.get(joinHalves(slots[at + LOW], slots[at + HIGH])) ?? 0;
  }

  private find(low: number, high: number): number {
    const { slots, mask } = this;
    let at = homeOf(low, high) & mask;
    while (slots[at + OWNER] !== 0 && (slots[at + LOW] !== low || slots[at + HIGH] !== high)) at = (at + FIELDS) & mask;
    return at;
  }

  private grow(): void {
    const old = this.slots;
    this.slots = new Int32Array(2 * old.length);
    this.mask = this.slots.length - FIELDS;
    for (let from = 0; from < old.length; from += FIELDS) {
      if (old[from + OWNER] === 0) continue;
      const to = this.find(old[from + LOW], old[from + HIGH]);
      for (let field = 0; field < FIELDS; field++) this.slots[to + field] = old[from + field];
    }
  }
}

/** The blocks of one page of the heap stay near each other here, which spares a large table most of its cache misses. */
function homeOf(low: number, high: number): number {
  const page = Math.imul((low >>> 12) ^ (high << 16) ^ (high >>> 16), 0x9e3779b1);
  return Math.imul((page ^ (page >>> 15)) + ((low & 4095) >>> 4), FIELDS);
}
