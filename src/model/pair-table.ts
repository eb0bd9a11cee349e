const hashOf = (first: number, second: number): number => Math.imul(Math.imul(first, 0x9e3779b1) ^ second, 0x85ebca6b);

/**
 * Gives each distinct pair of 32-bit integers a dense id, from 0. A Map would need a key object or string for each
 * lookup, and holds no more than 2^24 entries.
 */
export class PairTable {
  private count = 0;
  private pairs = new Int32Array(256);
  /**
   * Open addressing, at most half full. A slot holds an id plus one, or 0 when free. The bits that no id needs hold
   * those of the hash, so that a search passes other pairs without the cache miss of reading them.
   */
  private slots = new Int32Array(256);

  get size(): number {
    return this.count;
  }

  first(id: number): number {
    return this.pairs[2 * id];
  }

  second(id: number): number {
    return this.pairs[2 * id + 1];
  }

  /** -1 if the pair has no id. */
  find(first: number, second: number): number {
    return this.idIn(this.findSlot(first, second));
  }

  intern(first: number, second: number): number {
    if (2 * this.count === this.pairs.length) this.grow();
    const slot = this.findSlot(first, second);
    if (this.slots[slot] === 0) {
      this.pairs[2 * this.count] = first;
      this.pairs[2 * this.count + 1] = second;
      this.fill(slot, this.count++);
    }
    return this.idIn(slot);
  }

  clear(): void {
    // Wiping a large table for each small use would be slow.
    if (this.slots.length > 4096) [this.pairs, this.slots] = [new Int32Array(256), new Int32Array(256)];
    else this.slots.fill(0);
    this.count = 0;
  }

  private idIn(slot: number): number {
    return (this.slots[slot] & (this.slots.length - 1)) - 1;
  }

  private fill(slot: number, id: number): void {
    this.slots[slot] = (hashOf(this.first(id), this.second(id)) & -this.slots.length) | (id + 1);
  }

  private findSlot(first: number, second: number): number {
    const mask = this.slots.length - 1;
    const hash = hashOf(first, second);
    for (let slot = (hash ^ (hash >>> 15)) & mask; ; slot = (slot + 1) & mask) {
      const held = this.slots[slot];
      if (held === 0) return slot;
      const id = (held & mask) - 1;
      if (((held ^ hash) & ~mask) === 0 && this.first(id) === first && this.second(id) === second) return slot;
    }
  }

  private grow(): void {
    const pairs = new Int32Array(2 * this.pairs.length);
    pairs.set(this.pairs);
    this.pairs = pairs;
    this.slots = new Int32Array(pairs.length);
    for (let id = 0; id < this.count; id++) this.fill(this.findSlot(this.first(id), this.second(id)), id);
  }
}
