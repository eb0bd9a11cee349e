/** Of `name (file:line)`, ever less: between two versions code moves down its file, and checkouts move too. */
const LOOSER_KEYS: readonly ((label: string) => string)[] = [
  (label) => label,
  (label) => withoutLine(label),
  (label) => withoutFolders(label),
  (label) => withoutFolders(withoutLine(label)),
];

const withoutLine = (label: string): string => label.replace(/:\d+\)$/, ')');
const withoutFolders = (label: string): string => label.replace(/ \((?!node:).*[/\\]/, ' (');
const inLineOrder = new Intl.Collator('en', { numeric: true }).compare;

/** For each label in `before`, the label of the same function in `after`, if it is there. */
export function pairLabels(before: readonly string[], after: readonly string[]): Map<string, string> {
  const pairs = new Map<string, string>();
  let [left, right] = [before, after];
  for (const keyOf of LOOSER_KEYS) {
    const candidates = groupBy(right, keyOf);
    for (const [key, labels] of groupBy(left, keyOf)) {
      const others = candidates.get(key);
      // With more namesakes on one side, nothing tells which is which.
      if (others?.length !== labels.length) continue;
      others.sort(inLineOrder);
      for (const [at, label] of labels.sort(inLineOrder).entries()) pairs.set(label, others[at]);
    }
    const taken = new Set(pairs.values());
    left = left.filter((label) => !pairs.has(label));
    right = right.filter((label) => !taken.has(label));
  }
  return pairs;
}

function groupBy(labels: readonly string[], keyOf: (label: string) => string): Map<string, string[]> {
  const groups = new Map<string, string[]>();
  for (const label of labels) {
    const key = keyOf(label);
    if (!groups.get(key)?.push(label)) groups.set(key, [label]);
  }
  return groups;
}
