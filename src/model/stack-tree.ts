import { PairTable } from './pair-table';

export const EMPTY_STACK = 0;
const NONE = -1;
const GROWTH_STEP = 2 ** 20;

/** Interned stacks, each a parent stack plus a leaf. A stack's id is always higher than its parent's. */
export class StackTree {
  /** Called after about each million new stacks, and may throw. */
  onGrowth: (() => void) | undefined;
  private readonly nodes = new PairTable();

  constructor() {
    this.nodes.intern(NONE, NONE);
  }

  get size(): number {
    return this.nodes.size;
  }

  push(parent: number, leaf: number): number {
    const stack = this.nodes.intern(parent, leaf);
    if (stack % GROWTH_STEP === 0) this.onGrowth?.();
    return stack;
  }

  /** -1 if there is no such stack. */
  find(parent: number, leaf: number): number {
    return this.nodes.find(parent, leaf);
  }

  parentOf(stack: number): number {
    return this.nodes.first(stack);
  }

  leafOf(stack: number): number {
    return this.nodes.second(stack);
  }

  /** From the root to the leaf. */
  pathOf(stack: number): number[] {
    const path: number[] = [];
    for (let node = stack; node !== EMPTY_STACK; node = this.parentOf(node)) path.push(this.leafOf(node));
    return path.reverse();
  }

  /** For each stack, its own value plus those of all the stacks that start with it. */
  sumBelow(values: ArrayLike<number>): Float64Array {
    const sums = Float64Array.from(values);
    for (let stack = sums.length - 1; stack > EMPTY_STACK; stack--) sums[this.parentOf(stack)] += sums[stack];
    return sums;
  }

  /** Indexes the tree as it is now, and returns a function that lists a stack's children. */
  indexChildren(): (stack: number) => number[] {
    const firstChild = new Int32Array(this.size);
    const nextSibling = new Int32Array(this.size);
    for (let stack = this.size - 1; stack > EMPTY_STACK; stack--) {
      nextSibling[stack] = firstChild[this.parentOf(stack)];
      firstChild[this.parentOf(stack)] = stack;
    }
    return (stack) => {
      const children: number[] = [];
      for (let child = firstChild[stack]; child !== EMPTY_STACK; child = nextSibling[child]) children.push(child);
      return children;
    };
  }
}
