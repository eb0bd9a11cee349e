import { pairLabels } from './diff-names';
import { Interner } from './interner';
import { EMPTY_STACK, StackTree } from './stack-tree';

/** In standard errors. A profile has hundreds of functions, and at two, several would stand out by chance. */
const NOISE_LIMIT = 3;

/** One of the two things compared. */
export interface Side {
  /** Its leaves are indexes into `names`. */
  stacks: StackTree;
  names: readonly string[];
  /** The value that ends at each stack, in the same unit on both sides. */
  self: readonly number[];
  /** How many independent samples the values come from; Infinity if they are exact. */
  samples: number;
}

export type Pair<Value> = readonly [before: Value, after: Value];

export interface Change {
  /** Percentages of the side's own total; in an absolute comparison, both of the total before. */
  before: number;
  after: number;
  /** In percentage points. */
  change: number;
  /** Whether sampling alone could explain it. */
  noise: boolean;
}

export interface FunctionChange {
  label: string;
  status: 'appeared' | 'vanished' | 'kept';
  self: Change;
  total: Change;
}

/** Two call trees laid over each other. A function that moved goes by its later label. */
export class Comparison {
  readonly stacks = new StackTree();
  readonly names: readonly string[];
  /** By stack. */
  readonly self: Pair<Float64Array>;
  readonly totals: Pair<Float64Array>;
  readonly wholes: Pair<number>;
  readonly samples: Pair<number>;

  /** Shares are compared, so that the length of the runs does not matter, unless `absolute` is set. */
  constructor(
    before: Side,
    after: Side,
    readonly absolute = false,
  ) {
    const names = new Interner<string>((name) => name);
    const later = pairLabels(sampledNames(before), sampledNames(after));
    const placed = [before, after].map((side) => {
      const ids = side.names.map((name) => names.intern((side === before && later.get(name)) || name));
      const places = new Int32Array(side.stacks.size);
      for (let stack = EMPTY_STACK + 1; stack < places.length; stack++) {
        places[stack] = this.stacks.push(places[side.stacks.parentOf(stack)], ids[side.stacks.leafOf(stack)]);
      }
      return places;
    });
    this.names = names.values;
    this.self = [new Float64Array(this.stacks.size), new Float64Array(this.stacks.size)];
    for (const [at, side] of [before, after].entries()) {
      for (const [stack, place] of placed[at].entries()) this.self[at][place] += side.self[stack];
    }
    this.totals = [this.stacks.sumBelow(this.self[0]), this.stacks.sumBelow(this.self[1])];
    this.wholes = [this.totals[0][EMPTY_STACK], this.totals[1][EMPTY_STACK]];
    this.samples = [before.samples, after.samples];
  }

  /** Of a stack, with all that lies below it. */
  changeAt(stack: number): Change {
    return this.changeOf(this.totals[0][stack], this.totals[1][stack]);
  }

  /** Every sampled function, the largest changes of self value first. Recursion counts once. */
  functions(): FunctionChange[] {
    const { stacks, names } = this;
    const [selves, totals] = [0, 1].map(() => [0, 1].map(() => new Float64Array(names.length)));
    const childrenOf = stacks.indexChildren();
    const openCalls = new Int32Array(names.length);
    // A negated stack on the list means leaving that stack.
    const pending = childrenOf(EMPTY_STACK);
    for (let stack = pending.pop(); stack !== undefined; stack = pending.pop()) {
      const name = stacks.leafOf(Math.abs(stack));
      openCalls[name] += Math.sign(stack);
      if (stack < 0) continue;
      for (const side of [0, 1]) {
        selves[side][name] += this.self[side][stack];
        if (openCalls[name] === 1) totals[side][name] += this.totals[side][stack];
      }
      pending.push(-stack);
      for (const child of childrenOf(stack)) pending.push(child);
    }
    const size = ({ change }: Change): number => Math.abs(change);
    return names
      .flatMap((label, name): FunctionChange[] => {
        const [before, after] = [totals[0][name], totals[1][name]];
        if (before === 0 && after === 0) return [];
        const status = before === 0 ? 'appeared' : after === 0 ? 'vanished' : 'kept';
        const self = this.changeOf(selves[0][name], selves[1][name]);
        return [{ label, status, self, total: this.changeOf(before, after) }];
      })
      .sort((a, b) => size(b.self) - size(a.self) || size(b.total) - size(a.total) || (a.label < b.label ? -1 : 1));
  }

  changeOf(valueBefore: number, valueAfter: number): Change {
    const before = valueBefore / (this.wholes[0] || 1);
    const after = valueAfter / (this.wholes[this.absolute ? 0 : 1] || 1);
    // Sums of fractions differ in their last digits.
    const change = Math.abs(after - before) < 1e-12 ? 0 : after - before;
    const noise = Math.abs(change) <= NOISE_LIMIT * Math.sqrt(this.varianceOf(before, after));
    return { before: 100 * before, after: 100 * after, change: 100 * change, noise };
  }

  /** Of the difference, had nothing changed: amounts are Poisson counts, and shares binomial. */
  private varianceOf(before: number, after: number): number {
    const [m, n] = this.samples.map((samples) => Math.max(1, samples));
    if (this.absolute) return before / m + (after * this.wholes[1]) / (this.wholes[0] || 1) / n;
    const pooled = Number.isFinite(m + n) ? (before * m + after * n) / (m + n) : (before + after) / 2;
    return Math.max(0, pooled * (1 - pooled)) * (1 / m + 1 / n);
  }
}

function sampledNames({ stacks, names, self }: Side): string[] {
  const sampled = new Set<string>();
  for (const [stack, total] of stacks.sumBelow(self).entries()) {
    if (stack !== EMPTY_STACK && total > 0) sampled.add(names[stacks.leafOf(stack)]);
  }
  return [...sampled];
}
