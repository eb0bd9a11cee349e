import type { CompareReply, FlameReply } from '../../src/model/wire';
import { count } from '../format';

export const isComparison = (reply: FlameReply): reply is CompareReply => 'change' in reply;

/** One rectangle. d3-flame-graph recurses and makes four elements of each, so their depth and number are bounded. */
export interface Box {
  /** The reply's node; for a fold, the last that it stands for. */
  node: number;
  name: string;
  /** How many frames a fold stands for, or 0. */
  folded: number;
  /** It has callees below the last row. */
  cut: boolean;
  value: number;
  row: number;
  above: Box | undefined;
  children: Box[];
}

const MAX_ROWS = 300;
const MAX_BOXES = 1500;
/** An unbranched run longer than this is folded, but for its ends. */
const MAX_RUN = 100;
const RUN_END = 4;
const CALLERS_KEPT = 2;

/** Parents come before their children, and the root is first. What is narrower than a pixel is left out. */
export function layOut(reply: FlameReply, width: number): Box[] {
  const { focus, parent, value } = reply;
  const below: number[][] = parent.map(() => []);
  for (let node = 1; node < parent.length; node++)
    if (value[node] >= value[focus] / width) below[parent[node]].push(node);

  const boxes: Box[] = [];
  const add = (node: number, above: Box | undefined, folded = 0): Box => {
    const row = above ? above.row + 1 : 0;
    const name = folded ? `⋯ ${count(folded)} frames` : reply.names[reply.name[node]];
    const box = { node, name, folded, cut: false, value: value[Math.max(node, focus)], row, above, children: [] };
    boxes.push(box);
    return box;
  };

  let last = add(0, undefined);
  const distantCallers = focus - CALLERS_KEPT - 1;
  if (distantCallers > 1) last = add(distantCallers, last, distantCallers);
  while (last.node < focus) last = add(last.node + 1, last);

  for (const pending = [last]; pending.length > 0; ) {
    let box = pending.pop() as Box;
    const run: number[] = [];
    for (let node = box.node; below[node].length === 1; node = below[node][0]) run.push(below[node][0]);
    const folded = run.length > MAX_RUN ? run.length - 2 * RUN_END : 0;
    for (let at = 0; at < run.length && box.row < MAX_ROWS; at++) {
      const folding = folded > 0 && at === RUN_END;
      if (folding) at += folded - 1;
      box = add(run[at], box, folding ? folded : 0);
    }
    if (box.row >= MAX_ROWS) box.cut = below[box.node].length > 0;
    else for (const node of below[box.node]) pending.push(add(node, box));
  }

  // No child is larger than its parent, and the sort is stable, so the widest boxes still make a tree.
  const widest = new Set(boxes.toSorted((a, b) => b.value - a.value).slice(0, MAX_BOXES));
  const kept = boxes.filter((box) => widest.has(box));
  for (const box of kept) box.above?.children.push(box);
  return kept;
}

/** The names from below the root down to the node. */
export function pathTo({ names, name, parent }: FlameReply, node: number): string[] {
  const path: string[] = [];
  for (let at = node; at > 0; at = parent[at]) path.push(names[name[at]]);
  return path.reverse();
}

/** The box on `path`, or the deepest on the way to it. */
export function boxAt(reply: FlameReply, root: Box, path: string[]): Box {
  let [box, depth] = [root, 0];
  for (;;) {
    const next = box.children.find(
      ({ node, folded }) => reply.names[reply.name[node]] === path[depth + (folded || 1) - 1],
    );
    if (!next) return box;
    [box, depth] = [next, depth + (next.folded || 1)];
  }
}

export function widest(boxes: Box[]): Box | undefined {
  return boxes.toSorted((a, b) => b.value - a.value)[0];
}
