const BITS = 14;
const FIELDS = 5;
export const NO_SITE = -1;

/** The sites of recent locations. A location has one slot, which the next may take, so a lookup never searches. */
export class SiteCache {
  /** The halves of an address, the rest of the location, the generation of the symbols, and the site. */
  private readonly slots = new Int32Array(FIELDS << BITS).fill(NO_SITE);

  get(low: number, high: number, rest: number, generation: number): number {
    const { slots } = this;
    const at = slotOf(low, rest);
    const found = slots[at] === low && slots[at + 1] === high && slots[at + 2] === rest && slots[at + 3] === generation;
    return found ? slots[at + 4] : NO_SITE;
  }

  set(low: number, high: number, rest: number, generation: number, site: number): void {
    this.slots.set([low, high, rest, generation, site], slotOf(low, rest));
  }
}

function slotOf(low: number, rest: number): number {
  return FIELDS * (Math.imul(Math.imul(low, 0x9e3779b1) ^ rest, 0x85ebca6b) >>> (32 - BITS));
}
