import type { StackTree } from '../model/stack-tree';
import { checkDepth, MAX_STACK_DEPTH } from '../stream/limits';

/** Returns a function that checks the stacks added since its last call, however many records each was built from. */
export function guardDepth(stacks: StackTree, source: string): () => void {
  let depths = new Int32Array(1);
  let checked = 1;
  return () => {
    // Each frame of a stack is a node of the tree.
    if (stacks.size <= MAX_STACK_DEPTH) return;
    if (depths.length < stacks.size) {
      const grown = new Int32Array(2 * stacks.size);
      grown.set(depths);
      depths = grown;
    }
    for (; checked < stacks.size; checked++) {
      depths[checked] = depths[stacks.parentOf(checked)] + 1;
      checkDepth(source, depths[checked]);
    }
  };
}
