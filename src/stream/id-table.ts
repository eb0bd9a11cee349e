const PAGE_BITS = 9;
const PAGE = 1 << PAGE_BITS;
/** Agents count up from 1, so their pages are found in an array, which is faster than a Map. */
const NEAR_PAGES = 1024;
/** Ids that are further apart than this, on average, are not worth a page each. */
const MAX_SPREAD = 32;

/** Maps ids that come in runs to small whole numbers, in a tenth of the room that a Map would take. */
export class IdTable {
  /** A slot holds a value plus one, or 0 when free. */
  private readonly pages = new Map<number, Int32Array>();
  private readonly near: (Int32Array | undefined)[] = [];
  private readonly strays = new Map<number, number>();
  private count = 0;

  get(id: number): number | undefined {
    const slot = this.pageOf(id)?.[id & (PAGE - 1)];
    return slot ? slot - 1 : this.strays.get(id);
  }

  set(id: number, value: number): void {
    let page = this.pageOf(id);
    this.count++;
    if (!page) {
      if ((this.pages.size - 2) * PAGE > this.count * MAX_SPREAD) {
        this.strays.set(id, value);
        return;
      }
      const number = Math.floor(id / PAGE);
      page = new Int32Array(PAGE);
      this.pages.set(number, page);
      if (number < NEAR_PAGES) this.near[number] = page;
    }
    page[id % PAGE] = value + 1;
  }

  replaceAll(replace: (value: number) => number): void {
    for (const [id, value] of this.strays) this.strays.set(id, replace(value));
    for (const page of this.pages.values()) {
      for (let at = 0; at < PAGE; at++) if (page[at] > 0) page[at] = replace(page[at] - 1) + 1;
    }
  }

  private pageOf(id: number): Int32Array | undefined {
    return id < NEAR_PAGES * PAGE ? this.near[id >> PAGE_BITS] : this.pages.get(Math.floor(id / PAGE));
  }
}
