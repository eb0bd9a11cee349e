import { Comparison, type Side } from './diff';
import { type FlameTree, flameOf } from './flame';
import { type FunctionTree, functionTree, ROOT } from './function-tree';
import { DEFAULT_MEMORY_INTERVAL } from './options';
import { rounded, Selection } from './selection';
import { StackTree } from './stack-tree';
import type { Timeline } from './timeline';
import type { CompareQuery, CompareReply, Filter, FlameKind } from './wire';

const MAX_FUNCTIONS = 100;

export function filterBefore({ zone, thread, service, history, metric, before }: CompareQuery): Filter {
  return { zone, thread, service, history, ...before, metric };
}

export function compare(timeline: Timeline, query: CompareQuery): CompareReply {
  return compareAcross(timeline, filterBefore(query), timeline, query);
}

export function compareAcross(earlier: Timeline, filter: Filter, later: Timeline, query: CompareQuery): CompareReply {
  const { hideHost, bottomUp, absolute } = query;
  const trees = [functionTree(earlier, { ...filter, hideHost }), functionTree(later, query)];
  const sides = [sideOf(trees[0], earlier, filter), sideOf(trees[1], later, query)];
  const comparison = new Comparison(sides[0], sides[1], absolute);
  const { stacks, names, self, wholes } = comparison;
  const scale = absolute || wholes[0] === 0 || wholes[1] === 0 ? 1 : wholes[1] / wholes[0];
  const mean = self[0].map((value, stack) => (value * scale + self[1][stack]) / 2);
  const kindOfName = (name: number): FlameKind => {
    const tree = trees.findLast((it) => it.names.find(names[name]) !== undefined) as FunctionTree;
    return tree.kindOfName(tree.names.find(names[name]) as number);
  };
  const tree: FlameTree = {
    nodes: stacks,
    names: { values: names },
    self: mean,
    total: stacks.sumBelow(mean),
    childrenOf: stacks.indexChildren(),
    kindOfName,
    kindOfNode: (node) => kindOfName(stacks.leafOf(node)),
  };
  const graph = flameOf(tree, query);

  // The graph's own nodes, as a tree of names in which each stack is looked up.
  const ids = new Map(names.map((name, id) => [name, id]));
  const shown = new StackTree();
  for (let node = 1; node < graph.name.length; node++) {
    shown.push(graph.parent[node], ids.get(graph.names[graph.name[node]]) as number);
  }
  const [before, after] = sumShown(comparison, shown, Boolean(bottomUp));
  const changes = before.map((value, node) => comparison.changeOf(value, after[node]));
  return {
    ...graph,
    totalBefore: rounded(wholes[0]),
    totalAfter: rounded(wholes[1]),
    before: before.map(rounded),
    after: after.map(rounded),
    change: changes.map(({ change }) => rounded(change)),
    noise: changes.map(({ noise }) => noise),
    functions: comparison
      .functions()
      .slice(0, MAX_FUNCTIONS)
      .map(({ label, ...change }) => ({ name: label, ...change })),
  };
}

/** Each side's value at each node of `shown`. */
function sumShown({ stacks, self, totals, wholes }: Comparison, shown: StackTree, bottomUp: boolean): number[][] {
  const sums = wholes.map((whole) => [whole, ...new Array<number>(shown.size - 1).fill(0)]);
  const places = new Int32Array(stacks.size);
  for (let stack = ROOT + 1; stack < stacks.size; stack++) {
    if (!bottomUp) {
      const parent = places[stacks.parentOf(stack)];
      places[stack] = parent < 0 ? -1 : shown.find(parent, stacks.leafOf(stack));
      if (places[stack] > 0) for (const side of [0, 1]) sums[side][places[stack]] = totals[side][stack];
    } else if (self[0][stack] + self[1][stack] > 0) {
      for (let at = stack, node = ROOT; at !== ROOT; at = stacks.parentOf(at)) {
        node = shown.find(node, stacks.leafOf(at));
        if (node < 0) break;
        for (const side of [0, 1]) sums[side][node] += self[side][stack];
      }
    }
  }
  return sums;
}

/** Of several intervals the longest counts, which errs towards calling a change noise. */
function sideOf({ nodes, names, self, total }: FunctionTree, timeline: Timeline, filter: Filter): Side {
  const selection = new Selection(timeline, filter);
  const { metric = 'cpu' } = filter;
  const unit = selection.tracks
    .filter((track) => selection.bucketsOf(track, metric).length > 0)
    .map(({ recording: { interval, attributes } }) =>
      metric === 'cpu' ? interval : Number(attributes.memoryInterval) || DEFAULT_MEMORY_INTERVAL,
    )
    .reduce((a, b) => Math.max(a, b), 0);
  return { stacks: nodes, names: names.values, self, samples: total[ROOT] / (unit || 1) };
}
