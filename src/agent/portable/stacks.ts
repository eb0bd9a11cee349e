import { sep } from 'node:path';
import type { ProfileNode } from '@datadog/pprof/out/src/v8-types';
import { type Frame, markerFrame } from '../../model/frame';
import type { Profile } from '../../model/profile';
import { EMPTY_STACK } from '../../model/stack-tree';

const MARKERS = new Set(['(program)', '(idle)', '(garbage collector)']);

/** Stands for the stack of this engine's own work, which is no part of the program's profile. */
export const OWN_WORK = -1;

/** Calls `visit` with each node below the root and its stack. A loop, since the caller's own stack may be nearly full. */
export function walkTree<Node extends ProfileNode>(
  { stacks, frames }: Profile,
  root: Node,
  leafOnly: boolean,
  visit: (node: Node, stack: number) => void,
  describe: (node: ProfileNode, parent: number) => Frame = frameOf,
): void {
  const pending = root.children.map((node) => ({ node, parent: EMPTY_STACK }));
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { node, parent } = next;
    const own = parent === OWN_WORK || node.scriptName.startsWith(__dirname + sep);
    const stack = own ? OWN_WORK : stacks.push(leafOnly ? EMPTY_STACK : parent, frames.intern(describe(node, parent)));
    visit(node as Node, stack);
    for (const child of node.children) pending.push({ node: child, parent: stack });
  }
}

export function frameOf({
  name = '',
  scriptName: file,
  lineNumber: line = 0,
  columnNumber: column = 0,
}: ProfileNode): Frame {
  if (MARKERS.has(name)) return markerFrame(name);
  return { ...markerFrame(name), kind: file || line > 0 ? 'interpreted' : 'builtin', file, line, column };
}
