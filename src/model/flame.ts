import { type FunctionTree, functionTree, matcher, ROOT } from './function-tree';
import { Interner } from './interner';
import { rounded } from './selection';
import type { Timeline } from './timeline';
import type { FlameKind, FlameQuery, FlameReply } from './wire';

const DEFAULT_WIDTH = 1200;
/** Past either limit the deepest rows are left out, as narrow nodes are, and zooming brings them in. */
const MAX_NODES = 100_000;
const MAX_WORK = 10_000_000;

/** A node of the graph, whose children are worked out only if it is shown. */
interface Branch {
  name: string;
  value: number;
  kind: FlameKind;
  /** The cost of `open`. */
  work: number;
  open(least: number): { self: number; children: Branch[] };
}

export interface FlameTree extends Pick<FunctionTree, 'nodes' | 'childrenOf' | 'kindOfNode' | 'kindOfName'> {
  names: { values: readonly string[] };
  self: readonly number[] | Float64Array;
  total: ArrayLike<number>;
}

export function flame(timeline: Timeline, query: FlameQuery): FlameReply {
  return flameOf(functionTree(timeline, query), query);
}

export function flameOf(tree: FlameTree, query: FlameQuery): FlameReply {
  const names = new Interner<string>((name) => name);
  const nodes: Pick<FlameReply, 'name' | 'parent' | 'value' | 'self' | 'kind'> = {
    name: [],
    parent: [],
    value: [],
    self: [],
    kind: [],
  };
  const branches: Branch[] = [];
  const add = (branch: Branch, parent: number): void => {
    branches.push(branch);
    nodes.name.push(names.intern(branch.name));
    nodes.parent.push(parent);
    nodes.value.push(rounded(branch.value));
    nodes.self.push(0);
    nodes.kind.push(branch.kind);
  };
  const open = (node: number, least: number): Branch[] => {
    const { self, children } = branches[node].open(least);
    nodes.self[node] = rounded(self);
    return children;
  };

  add(query.bottomUp ? leaves(tree) : topDown(tree, ROOT), -1);
  let focus = 0;
  for (const name of query.focus ?? []) {
    const child = open(focus, 0).find((branch) => branch.name === name);
    if (!child) break;
    add(child, focus++);
  }
  const least = branches[focus].value / (query.width ?? DEFAULT_WIDTH);
  for (let node = focus, work = 0; node < branches.length && work < MAX_WORK; node++) {
    work += branches[node].work;
    const children = open(node, least).sort((a, b) => (a.name < b.name ? -1 : 1));
    if (branches.length - focus < MAX_NODES) for (const child of children) add(child, node);
  }

  const matches = query.search ? matcher(query.search) : undefined;
  return {
    total: nodes.value[0],
    focus,
    matched: matches ? rounded(matchedValue(tree, matches)) : null,
    names: names.values,
    matches: names.values.map((name, id) => id > 0 && (matches?.(name) ?? false)),
    ...nodes,
  };
}

function topDown(tree: FlameTree, node: number): Branch {
  return {
    name: node === ROOT ? 'all' : tree.names.values[tree.nodes.leafOf(node)],
    value: tree.total[node],
    kind: node === ROOT ? 'other' : tree.kindOfNode(node),
    work: 1,
    open: (least) => ({
      self: tree.self[node],
      children: tree.childrenOf(node).flatMap((child) => (tree.total[child] >= least ? topDown(tree, child) : [])),
    }),
  };
}

function leaves(tree: FlameTree): Branch {
  const walkers: number[] = [];
  tree.self.forEach((value, node) => {
    if (value > 0) walkers.push(node, value);
  });
  return bottomUp(tree, { name: 'all', value: tree.total[ROOT], kind: 'other' }, walkers);
}

/** `walkers` are pairs of a node and a value: the stacks that are on their way from a leaf to the root. */
function bottomUp(tree: FlameTree, head: Omit<Branch, 'work' | 'open'>, walkers: readonly number[]): Branch {
  const open: Branch['open'] = (least) => {
    const values = new Map<number, number>();
    let self = 0;
    for (let at = 0; at < walkers.length; at += 2) {
      const name = tree.nodes.leafOf(walkers[at]);
      if (walkers[at] === ROOT) self += walkers[at + 1];
      else values.set(name, (values.get(name) ?? 0) + walkers[at + 1]);
    }
    const groups = new Map<number, number[]>();
    for (const [name, value] of values) if (value >= least) groups.set(name, []);
    for (let at = 0; at < walkers.length; at += 2) {
      groups.get(tree.nodes.leafOf(walkers[at]))?.push(tree.nodes.parentOf(walkers[at]), walkers[at + 1]);
    }
    const children = [...groups].map(([id, group]) =>
      bottomUp(tree, { name: tree.names.values[id], value: values.get(id) ?? 0, kind: tree.kindOfName(id) }, group),
    );
    // A branch is opened for the last time once its narrow children are left out.
    if (least > 0) walkers = [];
    return { self, children };
  };
  return { ...head, work: walkers.length / 2, open };
}

/** A stack counts once, however many of its frames match. */
function matchedValue({ nodes, names, total }: FlameTree, matches: (name: string) => boolean): number {
  const matching = names.values.map(matches);
  const inside = new Uint8Array(nodes.size);
  let sum = 0;
  for (let node = ROOT + 1; node < nodes.size; node++) {
    inside[node] = inside[nodes.parentOf(node)];
    if (inside[node] || !matching[nodes.leafOf(node)]) continue;
    inside[node] = 1;
    sum += total[node];
  }
  return sum;
}
