// The call tree that .cpuprofile and .heapprofile share.
import { fileURLToPath } from 'node:url';
import type { Frame } from '../model/frame';
import type { Profile } from '../model/profile';
import { EMPTY_STACK } from '../model/stack-tree';
import { foreignFrame } from './foreign';

export interface CallFrame {
  functionName?: string;
  url?: string;
  lineNumber?: number;
  columnNumber?: number;
}

/** The old layout has a call frame's fields in the node itself. */
export interface V8Node extends CallFrame {
  id: number;
  callFrame?: CallFrame;
}

/** Calls `visit` with each node and its stack. A loop, since trees can be deeper than the call stack. */
export function walkNodes<Node extends V8Node>(
  profile: Profile,
  roots: readonly Node[],
  childrenOf: (node: Node) => readonly Node[],
  visit: (node: Node, stack: number) => void,
): void {
  // Call frames count from 0, and give the root -1. The old layout mostly counts from 1.
  const offset = roots[0]?.callFrame || roots[0]?.lineNumber === -1 ? 1 : 0;
  const seen = new Set<Node>();
  const pending = roots.map((node) => ({ node, parent: EMPTY_STACK }));
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { node, parent } = next;
    if (seen.has(node)) continue;
    seen.add(node);
    const frame = frameOf(node.callFrame ?? node, offset);
    const isRoot = parent === EMPTY_STACK && frame.name === '(root)';
    const stack = isRoot ? parent : profile.stacks.push(parent, profile.frames.intern(frame));
    visit(node, stack);
    for (const child of childrenOf(node)) pending.push({ node: child, parent: stack });
  }
}

function frameOf({ functionName, url, lineNumber, columnNumber }: CallFrame, offset: number): Frame {
  const [line, column] = [lineNumber, columnNumber].map((it) => Math.max(0, Number(it ?? -1) + offset) || 0);
  const name = String(functionName ?? '');
  return foreignFrame(name || '(anonymous)', { file: pathOf(String(url ?? '')), line, column });
}

function pathOf(url: string): string {
  try {
    return url.startsWith('file:') ? fileURLToPath(url) : url;
  } catch {
    // It names another host.
    return url;
  }
}
