const [KEY, SIZE, OWNER, FIELDS] = [0, 1, 2, 3];
export const NO_OWNER = -1;

/** The blocks that are not yet freed, by address. A Map would box each address, and holds no more than 2^24. */
export class LiveBlocks {
  /** Of the block that `take` or `put` last removed. */
  removedSize = 0;
  private count = 0;
  private mask = 1023;
  /** Open addressing, at most half full. A key is an address plus one, or 0 in a free slot. */
  private slots = new Float64Array(FIELDS * (this.mask + 1));

  /** Returns the owner of the block that it replaces. */
  put(address: number, size: number, owner: number): number {
    if (2 * this.count > this.mask) this.grow();
    const { slots } = this;
    const at = FIELDS * this.find(address + 1);
    const replaced = slots[at + KEY] === 0 ? NO_OWNER : slots[at + OWNER] | 0;
    if (replaced === NO_OWNER) this.count++;
    this.removedSize = slots[at + SIZE];
    slots[at + KEY] = address + 1;
    slots[at + SIZE] = size;
    slots[at + OWNER] = owner;
    return replaced;
  }

  /** Removes a block, and returns its owner. */
  take(address: number): number {
    const { slots, mask } = this;
    let hole = this.find(address + 1);
    if (slots[FIELDS * hole + KEY] === 0) return NO_OWNER;
    const owner = slots[FIELDS * hole + OWNER] | 0;
    this.removedSize = slots[FIELDS * hole + SIZE];
    this.count--;
    // Whatever had to step over the hole moves into it, or it would not be found again.
    for (let slot = (hole + 1) & mask; slots[FIELDS * slot + KEY] !== 0; slot = (slot + 1) & mask) {
      if (((slot - hash(slots[FIELDS * slot + KEY])) & mask) < ((slot - hole) & mask)) continue;
      for (let field = 0; field < FIELDS; field++) slots[FIELDS * hole + field] = slots[FIELDS * slot + field];
      hole = slot;
    }
    slots[FIELDS * hole + KEY] = 0;
    return owner;
  }

  private find(key: number): number {
    const { slots, mask } = this;
    let slot = hash(key) & mask;
    while (slots[FIELDS * slot + KEY] !== key && slots[FIELDS * slot + KEY] !== 0) slot = (slot + 1) & mask;
    return slot;
  }

  private grow(): void {
    const old = this.slots;
    this.mask = 2 * this.mask + 1;
    this.slots = new Float64Array(FIELDS * (this.mask + 1));
    for (let from = 0; from < old.length; from += FIELDS) {
      if (old[from + KEY] === 0) continue;
      const to = FIELDS * this.find(old[from + KEY]);
      for (let field = 0; field < FIELDS; field++) this.slots[to + field] = old[from + field];
    }
  }
}

/** Neighbours in 512 bytes of the heap stay neighbours here, which spares a large table most of its cache misses. */
function hash(key: number): number {
  const low = key | 0;
  const group = Math.imul((low >>> 9) ^ (((key / 2 ** 32) | 0) << 23), 0x9e3779b1);
  return ((group ^ (group >>> 15)) + ((low >>> 5) & 15)) | 0;
}
