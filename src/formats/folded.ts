// Folded stacks, the input of https://github.com/brendangregg/FlameGraph: `root;...;leaf COUNT`.
import { buildCallTree, type View } from '../model/call-tree';
import { oneLine } from '../model/frame';
import type { Profile } from '../model/profile';
import { EMPTY_STACK } from '../model/stack-tree';

const BATCH_CHARACTERS = 64 * 1024;

/** A finished line, or the start of all the lines below a stack. */
interface Pending {
  prefix: string;
  text: string;
  below?: number;
}

/** Walks the tree in the order of the sorted lines, so the text, often far larger than the profile, is never held. */
export function* writeFolded(profile: Profile, view: View): Iterable<string> {
  const { stacks, names, self } = buildCallTree(profile, view, foldedName);
  const childrenOf = stacks.indexChildren();
  const pending: Pending[] = [{ prefix: '', text: '', below: EMPTY_STACK }];
  let batch = '';

  for (let next = pending.pop(); next; next = pending.pop()) {
    const prefix = next.prefix + next.text;
    if (next.below === undefined) {
      batch += `${prefix}\n`;
      if (batch.length < BATCH_CHARACTERS) continue;
      yield batch;
      batch = '';
      continue;
    }
    const branches: Pending[] = [];
    for (const child of childrenOf(next.below)) {
      const name = names[stacks.leafOf(child)];
      if (self[child] > 0) branches.push({ prefix, text: `${name} ${foldedCount(self[child])}` });
      branches.push({ prefix, text: `${name};`, below: child });
    }
    for (const branch of branches.sort((a, b) => (a.text < b.text ? 1 : -1))) pending.push(branch);
  }
  if (batch) yield batch;
}

/** Without the noise of summing fractions, and without an exponent, which flamegraph.pl cannot read. */
function foldedCount(value: number): string {
  if (Number.isSafeInteger(value)) return String(value);
  return Number.isInteger(value) ? String(BigInt(value)) : value.toFixed(9).replace(/\.?0+$/, '');
}

/** The format has no escapes, and flamegraph.pl takes `name 12 34` for a line of a two-column diff. */
export function foldedName(name: string): string {
  const cleaned = oneLine(name).replaceAll(';', ':').trim();
  return cleaned.replace(/\s(?=[\d.]+$)/, '_') || '[blank]';
}
