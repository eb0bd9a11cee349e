import { describeFrame, type Frame, functionName, isGuest } from '../model/frame';
import { Interner } from '../model/interner';
import type { Profile } from '../model/profile';
import { EMPTY_STACK } from '../model/stack-tree';

export interface FunctionCost {
  /** As in folded text. */
  label: string;
  name: string;
  file: string;
  line: number;
  guest: boolean;
  /** Samples taken in the function itself. */
  self: number;
  /** Samples with the function anywhere on the stack, however many times. */
  total: number;
}

/**
 * Every sampled function, whatever tier it ran in, by falling self time. With `foldHost`, the self time of host code
 * goes to the guest function or builtin that called it.
 */
export function rankFunctions(profile: Profile, foldHost = false): FunctionCost[] {
  const { stacks } = profile;
  const functions = new Interner<FunctionCost>(({ label }) => label);
  const functionOfFrame = profile.frames.values.map((frame) => functions.intern(newCost(frame)));
  const functionOf = (stack: number): number => functionOfFrame[stacks.leafOf(stack)];
  const isHost = (stack: number): boolean => profile.frames.values[stacks.leafOf(stack)].kind === 'host';

  const totals = new Float64Array(stacks.size);
  for (const { stack, value } of profile.rows('cpu')) {
    totals[stack] += value;
    let owner = stack;
    while (foldHost && owner !== EMPTY_STACK && isHost(owner)) owner = stacks.parentOf(owner);
    if (owner !== EMPTY_STACK) functions.values[functionOf(owner)].self += value;
  }
  for (let stack = stacks.size - 1; stack > EMPTY_STACK; stack--) totals[stacks.parentOf(stack)] += totals[stack];

  // Only a function's outermost call adds to its total. A negated stack on the list means leaving that stack.
  const childrenOf = stacks.indexChildren();
  const openCalls = new Int32Array(functions.values.length);
  const pending = childrenOf(EMPTY_STACK);
  for (let stack = pending.pop(); stack !== undefined; stack = pending.pop()) {
    if (stack < 0) {
      openCalls[functionOf(-stack)]--;
      continue;
    }
    if (openCalls[functionOf(stack)]++ === 0) functions.values[functionOf(stack)].total += totals[stack];
    pending.push(-stack);
    for (const child of childrenOf(stack)) pending.push(child);
  }

  return functions.values
    .filter(({ total }) => total > 0)
    .sort((a, b) => b.self - a.self || b.total - a.total || (a.label < b.label ? -1 : 1));
}

function newCost(frame: Frame): FunctionCost {
  const { file, line } = frame;
  return {
    label: describeFrame(frame),
    name: functionName(frame),
    file,
    line,
    guest: isGuest(frame),
    self: 0,
    total: 0,
  };
}
