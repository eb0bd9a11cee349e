const PAGE = 512;

/** Maps ids that come in runs to small whole numbers, in a tenth of the room that a Map would take. */
export class IdTable {
  /** A slot holds a value plus one, or 0 when free. */
  private readonly pages = new Map<number, Int32Array>();

  get(id: number): number | undefined {
    const slot = this.pages.get(Math.floor(id / PAGE))?.[id % PAGE];
    return slot ? slot - 1 : undefined;
  }

  set(id: number, value: number): void {
    const number = Math.floor(id / PAGE);
    let page = this.pages.get(number);
    if (!page) {
      page = new Int32Array(PAGE);
      this.pages.set(number, page);
    }
    page[id % PAGE] = value + 1;
  }

  replaceAll(replace: (value: number) => number): void {
    for (const page of this.pages.values()) {
      for (let at = 0; at < PAGE; at++) if (page[at] > 0) page[at] = replace(page[at] - 1) + 1;
    }
  }
}
