import { describeFrame, type Frame, type FrameKind, isGuest, markerFrame, NO_STACK } from './frame';
import { Interner } from './interner';
import { type Category, frameCategory } from './palette';
import type { Labels, Metric, Profile } from './profile';
import { EMPTY_STACK, StackTree } from './stack-tree';

const ROOT_FRAMES = {
  state: ({ state }: Labels): string[] => [`VMST_${state}`],
  zone: ({ zone }: Labels): string[] => (zone.length > 0 ? zone : ['(none)']).map((name) => `zone:${name}`),
  thread: ({ threadName, threadId }: Labels): string[] => [`thread:${threadName || threadId}`],
  process: ({ pid }: Labels): string[] => [`process:${pid}`],
};

const ANNOTATIONS: Partial<Record<FrameKind, string>> = {
  baseline: '_[j]',
  optimized: '_[j]',
  regexp: '_[j]',
  wasm: '_[j]',
  inlined: '_[i]',
};

export type Split = keyof typeof ROOT_FRAMES;
export const SPLITS = Object.keys(ROOT_FRAMES) as Split[];

/** What is shown, and how. Only `metric` changes the total. */
export interface View {
  /** `cpu` unless given. */
  metric?: Metric;
  lines?: boolean;
  annotate?: boolean;
  guestOnly?: boolean;
  /** Outermost first. */
  split?: readonly Split[];
  /** For the memprof format. */
  leakOnly?: boolean;
  humanReadable?: boolean;
}

/** A profile as people see it: frames that read the same are one, and no value is left on the empty stack. */
export interface CallTree {
  /** Its leaves are indexes into `names`. */
  stacks: StackTree;
  names: readonly string[];
  /** The value that ends at each stack. */
  self: readonly number[];
  /** The part of `self` that was spent collecting garbage. */
  collecting: readonly number[];
  /** By name. A function that also ran on its own is not `inlined`. */
  categories: readonly Category[];
}

/** Stacks with the frames that a view hides taken out, and those that it adds put in. */
export interface ShownStacks {
  /** The profile's frames, and then the added ones. */
  frames: readonly Frame[];
  /** Indexes into `frames`, from the root to the leaf. Never empty. */
  pathOf(stack: number, labels: number): number[];
  /** A path is its head, the stack's frames that are `shown`, and the tail of its labels. */
  headOf(stack: number, labels: number): readonly number[];
  shown: readonly boolean[];
  tails: readonly (readonly number[])[];
}

const GC = '[gc]';

export function showStacks(profile: Profile, view: View): ShownStacks {
  const { stacks } = profile;
  const own = profile.frames.values;
  const added = new Interner<Frame>(({ name }) => name);
  const marker = (name: string): number => own.length + added.intern(markerFrame(name));
  const [noStack, noGuest, gc] = [NO_STACK, '[no guest frame]', GC].map(marker);
  const roots = profile.labels.values.map((labels) =>
    (view.split ?? []).flatMap((split) => ROOT_FRAMES[split](labels)).map(marker),
  );
  const guests = own.map(isGuest);
  const shown = own.map((frame) => !view.guestOnly || isGuest(frame) || frame.kind === 'marker');

  const hasGuest = new Uint8Array(view.guestOnly ? stacks.size : 0);
  for (let stack = EMPTY_STACK + 1; stack < hasGuest.length; stack++) {
    hasGuest[stack] = hasGuest[stacks.parentOf(stack)] || Number(guests[stacks.leafOf(stack)]);
  }

  function headOf(stack: number, labels: number): readonly number[] {
    if (stack === EMPTY_STACK) return [...roots[labels], noStack];
    return view.guestOnly && !hasGuest[stack] ? [...roots[labels], noGuest] : roots[labels];
  }
  // The collector's own frames are hidden, and its time would pass for the function's.
  const tails = profile.labels.values.map(({ state }) => (view.guestOnly && state === 'GC' ? [gc] : []));
  const pathOf = (stack: number, labels: number): number[] =>
    headOf(stack, labels).concat(
      stacks.pathOf(stack).filter((frame) => shown[frame]),
      tails[labels],
    );
  return { frames: [...own, ...added.values], pathOf, headOf, shown, tails };
}

/** `cleanName` is applied before stacks are merged, since it may make two names equal. */
export function buildCallTree(profile: Profile, view: View, cleanName: (name: string) => string): CallTree {
  const stacks = new StackTree();
  const names = new Interner<string>((name) => name);
  const self = [0];
  const collecting = [0];
  const nameId = (name: string): number => names.intern(cleanName(name));
  const push = (parent: number, name: number): number => {
    const stack = stacks.push(parent, name);
    if (stack === self.length) self[stack] = collecting[stack] = 0;
    return stack;
  };

  const { frames, headOf, shown, tails } = showStacks(profile, view);
  const frameNames = frames.map((frame) => nameId(showFrame(frame, view)));
  const pushFrame = (parent: number, frame: number): number => push(parent, frameNames[frame]);
  const graft = grafter(profile.stacks, (parent, frame) => (shown[frame] ? pushFrame(parent, frame) : parent));
  for (const { stack: own, labels, value } of profile.rows(view.metric ?? 'cpu')) {
    const head = headOf(own, labels).reduce(pushFrame, EMPTY_STACK);
    const stack = tails[labels].reduce(pushFrame, graft(head, own));
    self[stack] += value;
    if (profile.labels.values[labels].state === 'GC') collecting[stack] += value;
  }

  const categories = names.values.map((): Category => 'other');
  frames.forEach((frame, id) => {
    if (categories[frameNames[id]] !== 'guest') categories[frameNames[id]] = frameCategory(frame);
  });
  categories[nameId(GC)] = 'gc';
  return { stacks, names: names.values, self, collecting, categories };
}

/**
 * Returns a function that pushes the frames of one of `source`'s stacks onto a base. It remembers where each stack last
 * went, so that the frames which stacks share are not pushed again for each.
 */
function grafter(
  source: StackTree,
  push: (parent: number, frame: number) => number,
): (base: number, stack: number) => number {
  const bases = new Int32Array(source.size).fill(-1);
  const copies = new Int32Array(source.size);
  const missing: number[] = [];
  return (base, stack) => {
    let known = stack;
    for (; known !== EMPTY_STACK && bases[known] !== base; known = source.parentOf(known)) missing.push(known);
    let copy = known === EMPTY_STACK ? base : copies[known];
    for (let next = missing.pop(); next !== undefined; next = missing.pop()) {
      copy = push(copy, source.leafOf(next));
      bases[next] = base;
      copies[next] = copy;
    }
    return copy;
  };
}

function showFrame(frame: Frame, view: View): string {
  const text = describeFrame(frame, (view.lines && frame.runningLine) || frame.line);
  if (!view.annotate) return text;
  return `${text}${frame.trace ? ` [trace ${frame.trace}]` : ''}${ANNOTATIONS[frame.kind] ?? ''}`;
}
