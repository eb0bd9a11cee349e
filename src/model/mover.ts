import { type Bucket, ROW } from './buckets';
import { Profile } from './profile';
import { EMPTY_STACK } from './stack-tree';

/** Copies frames, stacks and labels to new tables as they are asked for, and so leaves behind those that nothing uses. */
export class Mover {
  readonly to = new Profile();
  private readonly frames: Int32Array;
  private readonly labelSets: Int32Array;
  private readonly stacks: Int32Array;

  constructor(private readonly from: Profile) {
    this.frames = new Int32Array(from.frames.values.length).fill(-1);
    this.labelSets = new Int32Array(from.labels.values.length).fill(-1);
    this.stacks = new Int32Array(from.stacks.size).fill(-1);
    this.stacks[EMPTY_STACK] = EMPTY_STACK;
  }

  frame(id: number): number {
    if (this.frames[id] < 0) this.frames[id] = this.to.frames.intern(this.from.frames.values[id]);
    return this.frames[id];
  }

  labels(id: number): number {
    if (this.labelSets[id] < 0) this.labelSets[id] = this.to.labels.intern(this.from.labels.values[id]);
    return this.labelSets[id];
  }

  stack(id: number): number {
    if (this.stacks[id] >= 0) return this.stacks[id];
    const { stacks } = this.from;
    const missing: number[] = [];
    for (let node = id; this.stacks[node] < 0; node = stacks.parentOf(node)) missing.push(node);
    for (const node of missing.reverse()) {
      this.stacks[node] = this.to.stacks.push(this.stacks[stacks.parentOf(node)], this.frame(stacks.leafOf(node)));
    }
    return this.stacks[id];
  }

  /** A copy, with the rows whose labels are wanted. */
  bucket({ start, end, rows }: Bucket, wanted?: readonly boolean[]): Bucket {
    const moved: number[] = [];
    for (let at = 0; at < rows.length; at += ROW) {
      if (wanted && !wanted[rows[at]]) continue;
      moved.push(this.labels(rows[at]), this.stack(rows[at + 1]), rows[at + 2], rows[at + 3]);
    }
    return { start, end, rows: moved.slice() };
  }
}
