import { ROW } from './buckets';
import { describeFrame, isGuest, NO_STACK } from './frame';
import { Interner } from './interner';
import type { Profile } from './profile';
import { Selection } from './selection';
import { EMPTY_STACK, StackTree } from './stack-tree';
import type { Timeline } from './timeline';
import type { Filter, FlameKind } from './wire';

export const ROOT = EMPTY_STACK;
const CACHED_TREES = 3;

/** The functions of one set of tables. Frames that read the same are one function, whatever tier they ran in. */
class Functions {
  readonly names = new Interner<string>((name) => name);
  readonly kinds: FlameKind[] = [];
  readonly ofFrame: number[] = [];
  readonly noStack = this.add(NO_STACK, 'other');
  readonly noGuest = this.add('[no guest frame]', 'other');
  readonly gc = this.add('[gc]', 'gc');

  catchUp({ frames }: Profile): this {
    for (const frame of frames.values.slice(this.ofFrame.length)) {
      const kind = isGuest(frame) ? 'guest' : frame.kind === 'marker' ? 'other' : 'host';
      this.ofFrame.push(this.add(describeFrame(frame), kind));
    }
    return this;
  }

  private add(name: string, kind: FlameKind): number {
    const id = this.names.intern(name);
    this.kinds[id] ??= kind;
    return id;
  }
}

/** The selected samples, summed from the root down. Its leaves are indexes into `names`. */
export class FunctionTree {
  readonly nodes = new StackTree();
  readonly names: Interner<string>;
  readonly self: number[] = [0];
  readonly total: number[] = [0];
  readonly childrenOf: (node: number) => number[];
  /** The part of `total` in which a guest function was inlined, or a host function was collecting garbage. */
  private readonly special: number[] = [0];
  private readonly kinds: readonly FlameKind[];
  private balances: Float64Array | undefined;

  constructor(timeline: Timeline, filter: Filter, hideHost: boolean, functions: Functions) {
    this.names = functions.names;
    this.kinds = functions.kinds;
    const { stacks, frames } = timeline.tables;
    const { own, inGc } = sumByStack(timeline, filter);
    const below = own.slice();
    const gcBelow = inGc.slice();
    for (let stack = stacks.size - 1; stack > EMPTY_STACK; stack--) {
      if (below[stack] === 0) continue;
      const parent = stacks.parentOf(stack);
      below[parent] += below[stack];
      if (functions.kinds[functions.ofFrame[stacks.leafOf(stack)]] !== 'guest') gcBelow[parent] += gcBelow[stack];
    }

    const nodeOf = new Int32Array(stacks.size);
    for (let stack = EMPTY_STACK; stack < stacks.size; stack++) {
      if (below[stack] === 0) continue;
      let node = ROOT;
      if (stack !== EMPTY_STACK) {
        const frame = stacks.leafOf(stack);
        const name = functions.ofFrame[frame];
        const host = functions.kinds[name] === 'host';
        node = nodeOf[stacks.parentOf(stack)];
        if (!host || !hideHost) {
          node = this.push(node, name);
          this.special[node] += host ? gcBelow[stack] : frames.values[frame].kind === 'inlined' ? below[stack] : 0;
        }
        nodeOf[stack] = node;
      }
      if (own[stack] === 0) continue;
      if (node === ROOT) node = this.push(ROOT, stack === EMPTY_STACK ? functions.noStack : functions.noGuest);
      // The collector's own frames are hidden, and its time would pass for the function's.
      const gc = hideHost ? inGc[stack] : 0;
      if (gc > 0) this.self[this.push(node, functions.gc)] += gc;
      this.self[node] += own[stack] - gc;
    }
    for (let node = this.nodes.size - 1; node > ROOT; node--) {
      this.total[node] += this.self[node];
      this.total[this.nodes.parentOf(node)] += this.total[node];
    }
    this.childrenOf = this.nodes.indexChildren();
  }

  kindOfNode(node: number): FlameKind {
    return this.kindOf(this.nodes.leafOf(node), this.balanceOf(node));
  }

  kindOfName(name: number): FlameKind {
    if (!this.balances) {
      this.balances = new Float64Array(this.kinds.length);
      for (let node = 1; node < this.nodes.size; node++) this.balances[this.nodes.leafOf(node)] += this.balanceOf(node);
    }
    return this.kindOf(name, this.balances[name]);
  }

  /** Visits each node before and after those below it. */
  walk(enter: (node: number) => void, leave: (node: number) => void): void {
    const pending = this.childrenOf(ROOT);
    for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
      if (node < 0) {
        leave(-node);
        continue;
      }
      enter(node);
      pending.push(-node);
      for (const child of this.childrenOf(node)) pending.push(child);
    }
  }

  private balanceOf(node: number): number {
    return 2 * this.special[node] - this.total[node];
  }

  private kindOf(name: number, balance: number): FlameKind {
    const kind = this.kinds[name];
    if (balance <= 0) return kind;
    return kind === 'guest' ? 'inlined' : kind === 'host' ? 'gc' : kind;
  }

  private push(parent: number, name: number): number {
    const node = this.nodes.push(parent, name);
    if (node === this.self.length) for (const column of [this.self, this.total, this.special]) column.push(0);
    return node;
  }
}

function sumByStack(timeline: Timeline, filter: Filter): { own: Float64Array; inGc: Float64Array } {
  const { stacks, labels } = timeline.tables;
  const own = new Float64Array(stacks.size);
  const inGc = new Float64Array(stacks.size);
  const selection = new Selection(timeline, filter);
  const { wanted } = selection;
  const collecting = labels.values.map(({ state }) => state === 'GC');
  selection.forEachBucket(filter.metric ?? 'cpu', ({ rows }, scale) => {
    for (let at = 0; at < rows.length; at += ROW) {
      if (!wanted[rows[at]]) continue;
      own[rows[at + 1]] += rows[at + 2] * scale;
      if (collecting[rows[at]]) inGc[rows[at + 1]] += rows[at + 2] * scale;
    }
  });
  return { own, inGc };
}

const caches = new WeakMap<Profile, { functions: Functions; revision: number; trees: Map<string, FunctionTree> }>();

/** Zooming, searching and the table of functions all read the same tree, so the latest few are kept. */
export function functionTree(timeline: Timeline, query: Filter & { hideHost?: boolean }): FunctionTree {
  const { tables, revision } = timeline;
  const cache = caches.get(tables) ?? { functions: new Functions(), revision, trees: new Map() };
  caches.set(tables, cache);
  if (cache.revision !== revision) Object.assign(cache, { revision, trees: new Map() });
  const { from, to, last, zone, pid, service, thread, metric = 'cpu', hideHost = false } = query;
  const key = JSON.stringify([from, to, last, zone, pid, service, thread, metric, hideHost]);
  const tree = cache.trees.get(key) ?? new FunctionTree(timeline, query, hideHost, cache.functions.catchUp(tables));
  cache.trees = new Map([...cache.trees.set(key, tree)].slice(-CACHED_TREES));
  return tree;
}

export function matcher(search: string): (name: string) => boolean {
  const text = search.toLowerCase();
  return (name) => name.toLowerCase().includes(text);
}
