/** An entry of a profile, by ids. */
export interface Row {
  stack: number;
  labels: number;
  value: number;
  /** How many blocks a value of bytes stands for; 0 if unknown. */
  blocks: number;
}

const FIRST_SLOTS = 64;

/**
 * Sums values by stack and labels. Every sample comes through here and waits for memory, so a sum lies right beside its
 * key: a slot is 16 bytes, with the stack, the labels plus one (0 when free) and the value.
 */
export class RowTable {
  size = 0;
  private keys = new Int32Array(4 * FIRST_SLOTS);
  private values = new Float64Array(this.keys.buffer);
  /** By slot, and empty until there are any. */
  private blocks = new Float64Array(0);
  /** The slots, in the order in which they were taken. */
  private order = new Int32Array((FIRST_SLOTS * 3) / 4);

  add(stack: number, labels: number, value: number, blocks: number): void {
    if (this.size === this.order.length) this.grow();
    const { keys } = this;
    const mask = (keys.length >> 2) - 1;
    const hash = Math.imul(Math.imul(stack, 0x9e3779b1) ^ labels, 0x85ebca6b);
    let slot = (hash ^ (hash >>> 15)) & mask;
    while (keys[4 * slot + 1] !== labels + 1 || keys[4 * slot] !== stack) {
      if (keys[4 * slot + 1] === 0) this.take(slot, stack, labels);
      else slot = (slot + 1) & mask;
    }
    this.values[2 * slot + 1] += value;
    if (blocks === 0) return;
    if (this.blocks.length === 0) this.blocks = new Float64Array(mask + 1);
    this.blocks[slot] += blocks;
  }

  /** In the order in which they were first added, without those whose value is 0. */
  *rows(): IterableIterator<Row> {
    for (let index = 0; index < this.size; index++) {
      const { keys, values, blocks } = this;
      const slot = this.order[index];
      const value = values[2 * slot + 1];
      if (value !== 0)
        yield { stack: keys[4 * slot], labels: keys[4 * slot + 1] - 1, value, blocks: blocks[slot] ?? 0 };
    }
  }

  total(): number {
    return this.taken().reduce((sum, slot) => sum + this.values[2 * slot + 1], 0);
  }

  replaceValues(replace: (value: number, labels: number) => number): void {
    const { keys, values } = this;
    for (const slot of this.taken()) values[2 * slot + 1] = replace(values[2 * slot + 1], keys[4 * slot + 1] - 1);
  }

  private taken(): Int32Array {
    return this.order.subarray(0, this.size);
  }

  private take(slot: number, stack: number, labels: number): void {
    this.keys[4 * slot] = stack;
    this.keys[4 * slot + 1] = labels + 1;
    this.order[this.size++] = slot;
  }

  private grow(): void {
    const { keys, values, blocks, order } = this;
    this.keys = new Int32Array(2 * keys.length);
    this.values = new Float64Array(this.keys.buffer);
    this.blocks = new Float64Array(0);
    this.order = new Int32Array(2 * order.length);
    this.size = 0;
    for (const slot of order) this.add(keys[4 * slot], keys[4 * slot + 1] - 1, values[2 * slot + 1], blocks[slot] ?? 0);
  }
}
