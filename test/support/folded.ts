export interface FoldedStack {
  /** From the root to the leaf. */
  frames: string[];
  count: number;
}

/** Throws on any line that is not `root;...;leaf COUNT`. */
export function parseFolded(text: string): FoldedStack[] {
  const lines = text.split('\n');
  if (lines.pop() !== '') throw new Error('folded text must end with a newline');
  return lines.map((line) => {
    const match = /^(.+) (\d+)$/.exec(line);
    if (!match) throw new Error(`not a folded line: ${line}`);
    return { frames: match[1].split(';'), count: Number(match[2]) };
  });
}

export const totalOf = (stacks: FoldedStack[]) => stacks.reduce((sum, stack) => sum + stack.count, 0);

/** The share, from 0 to 1, of the stacks that have a matching frame or pass a test. */
export function shareOf(stacks: FoldedStack[], wanted: RegExp | ((frames: string[]) => boolean)): number {
  const passes = wanted instanceof RegExp ? (frames: string[]) => frames.some((frame) => wanted.test(frame)) : wanted;
  return totalOf(stacks.filter((stack) => passes(stack.frames))) / totalOf(stacks);
}
