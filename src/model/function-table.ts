import { type FunctionTree, functionTree, matcher, ROOT } from './function-tree';
import { rounded } from './selection';
import type { Timeline } from './timeline';
import type { Call, CallsQuery, CallsReply, FunctionsQuery, FunctionsReply } from './wire';

const DEFAULT_LIMIT = 500;
const NO_KEY = -1;

export function functions(timeline: Timeline, query: FunctionsQuery): FunctionsReply {
  const tree = functionTree(timeline, query);
  const { nodes } = tree;
  const names = tree.names.values;
  const totals = sumOnce(tree, (node) => nodes.leafOf(node));
  const selves = new Float64Array(names.length);
  for (let node = ROOT + 1; node < nodes.size; node++) selves[nodes.leafOf(node)] += tree.self[node];

  const matches = matcher(query.search ?? '');
  const found = [...names.keys()].filter((id) => totals[id] > 0 && (!query.search || matches(names[id])));
  const limit = query.limit ?? DEFAULT_LIMIT;
  const bySelf = (a: number, b: number): number => selves[b] - selves[a] || totals[b] - totals[a];
  const top = new Set([
    ...found.sort(bySelf).slice(0, limit),
    ...found.sort((a, b) => totals[b] - totals[a]).slice(0, limit),
  ]);
  const rows = [...top].sort(bySelf).map((id) => ({
    name: names[id],
    kind: tree.kindOfName(id),
    self: rounded(selves[id]),
    total: rounded(totals[id]),
  }));
  return { total: rounded(tree.total[ROOT]), count: found.length, functions: rows };
}

export function calls(timeline: Timeline, query: CallsQuery): CallsReply {
  const tree = functionTree(timeline, query);
  const { nodes } = tree;
  const id = tree.names.find(query.name);
  if (id === undefined) return { self: 0, total: 0, callers: [], callees: [] };
  const nameOf = (node: number): number => (node === ROOT ? NO_KEY : nodes.leafOf(node));
  const list = (sums: Float64Array): Call[] =>
    [...sums.keys()]
      .filter((name) => sums[name] > 0)
      .sort((a, b) => sums[b] - sums[a])
      .slice(0, DEFAULT_LIMIT)
      .map((name) => ({ name: tree.names.values[name], kind: tree.kindOfName(name), value: rounded(sums[name]) }));
  return {
    self: rounded(tree.self.reduce((sum, value, node) => (nameOf(node) === id ? sum + value : sum), 0)),
    total: rounded(sumOnce(tree, (node) => (nameOf(node) === id ? id : NO_KEY))[id]),
    callers: list(sumOnce(tree, (node) => (nameOf(node) === id ? nameOf(nodes.parentOf(node)) : NO_KEY))),
    callees: list(sumOnce(tree, (node) => (nameOf(nodes.parentOf(node)) === id ? nameOf(node) : NO_KEY))),
  };
}

/** Sums totals by a name of the caller's choosing. Under recursion, only the outermost node of a name counts. */
function sumOnce(tree: FunctionTree, keyOf: (node: number) => number): Float64Array {
  const sums = new Float64Array(tree.names.values.length);
  const open = new Int32Array(sums.length);
  tree.walk(
    (node) => {
      const key = keyOf(node);
      if (key !== NO_KEY && open[key]++ === 0) sums[key] += tree.total[node];
    },
    (node) => {
      const key = keyOf(node);
      if (key !== NO_KEY) open[key]--;
    },
  );
  return sums;
}
