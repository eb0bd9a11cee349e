import type { Addon } from './shared';

/** Distinct paths in one thread. Each may also get one `[overflow]` child. */
export const MAX_ZONE_PATHS = 10_000;
export const MAX_ZONE_DEPTH = 64;
const MAX_RECORDED_NAME = 256;
const OVERFLOW_NAME = '[overflow]';
const MAX_INT32 = 2 ** 31 - 1;

export const CURRENT_CELL = 0;
export const OVERFLOW_CELL = 1;

/** A stack of zones, known by its top. */
export class ZonePath {
  readonly depth: number;
  children: Map<string, ZonePath> | undefined = undefined;
  /** Spares a loop the lookup in `children`. */
  lastChild: ZonePath | undefined = undefined;
  overflowId = 0;

  constructor(
    readonly id: number,
    readonly parent: ZonePath | undefined,
    readonly name: string,
  ) {
    this.depth = parent ? parent.depth + 1 : 0;
  }
}

/** Gives each path of zones the id that samples carry. */
export class ZoneTree {
  readonly root = new ZonePath(0, undefined, '');
  /** Read by the signal handler. Shared memory is never moved or detached. */
  readonly cells = new Int32Array(new SharedArrayBuffer(2 * Int32Array.BYTES_PER_ELEMENT));
  /** An engine that must be told of each change of zone. */
  listener: Addon | undefined = undefined;
  private readonly definitions: [parentId: number, name: string][] = [];
  private paths = 0;
  private addon: Addon | undefined;

  find(parent: ZonePath, name: string): ZonePath | undefined {
    const last = parent.lastChild;
    if (last !== undefined && last.name === name) return last;
    const child = parent.children?.get(name);
    parent.lastChild = child;
    return child;
  }

  add(parent: ZonePath, name: string): ZonePath {
    if (this.paths === MAX_ZONE_PATHS || parent.depth >= MAX_ZONE_DEPTH) return this.overflow(parent, name);
    const child = new ZonePath(this.define(parent.id, name), parent, name);
    this.paths++;
    parent.children ??= new Map();
    parent.children.set(name, child);
    return child;
  }

  connect(addon: Addon): void {
    this.addon = addon;
    for (const [index, [parentId, name]] of this.definitions.entries()) addon.defineZone(index + 1, parentId, name);
    addon.useZones(this.cells);
    if (addon.enterZone) this.listener = addon;
    addon.enterZone?.(this.cells[CURRENT_CELL]);
  }

  /** The path keeps its name for `pop` and `get`, but the tree does not hold on to it. */
  private overflow(parent: ZonePath, name: string): ZonePath {
    if (this.cells[OVERFLOW_CELL] < MAX_INT32) this.cells[OVERFLOW_CELL]++;
    parent.overflowId ||= this.define(parent.id, OVERFLOW_NAME);
    const child = new ZonePath(parent.overflowId, parent, name);
    child.overflowId = child.id;
    return child;
  }

  private define(parentId: number, name: string): number {
    const recorded = name.slice(0, MAX_RECORDED_NAME);
    const id = this.definitions.push([parentId, recorded]);
    this.addon?.defineZone(id, parentId, recorded);
    return id;
  }
}
