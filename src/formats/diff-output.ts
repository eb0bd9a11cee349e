// What `profctl diff -o` writes: a differential flame graph, alone or on a page, or two-column folded text.
import { createHash } from 'node:crypto';
import { extname } from 'node:path';
import type { Change, Comparison } from '../model/diff';
import { signed } from '../model/diff-profiles';
import { changeColour } from '../model/palette';
import { EMPTY_STACK } from '../model/stack-tree';
import { drawFlameSvg, escapeXml } from './flame-svg';
import { FLAME_SCRIPT } from './flame-svg-script';
import { foldedName } from './folded';

/** The format follows the extension. `table` is the report as text, for the page. */
export function writeDiff(comparison: Comparison, path: string, title: string, table: string): Iterable<string> {
  const extension = extname(path).toLowerCase();
  if (extension === '.svg') return drawDiff(comparison, title);
  return extension === '.html' || extension === '.htm' ? writePage(comparison, title, table) : writeColumns(comparison);
}

/** The factor that brings the values before to the scale of those after. */
const scaleOf = ({ absolute, wholes }: Comparison): number => (absolute ? 1 : wholes[1] / wholes[0]);

function drawDiff(comparison: Comparison, title: string): Iterable<string> {
  const { stacks, names, totals } = comparison;
  const scale = scaleOf(comparison);
  let largest = 0;
  for (let stack = EMPTY_STACK; stack < stacks.size; stack++) {
    const { change, noise } = comparison.changeAt(stack);
    if (!noise) largest = Math.max(largest, Math.abs(change));
  }
  const colour = ({ change, noise }: Change): string => changeColour(noise ? 0 : change / (largest || 1));
  const describe = ({ before, after, change, noise }: Change): string =>
    `${before.toFixed(2)}% before, ${after.toFixed(2)}% after, ${signed(change)} points${noise ? ', within noise' : ''}`;
  return drawFlameSvg({
    title,
    stacks,
    names,
    // With the later widths alone, what vanished could not be seen.
    totals: totals[1].map((after, stack) => after + scale * totals[0][stack]),
    colour: (stack) => colour(comparison.changeAt(stack)),
    describe: (stack) => describe(comparison.changeAt(stack)),
    legend: [
      { label: 'Grew', colour: changeColour(1) },
      { label: 'Shrank', colour: changeColour(-1) },
      { label: 'Within noise', colour: changeColour(0) },
      { label: 'Widths are the mean of both runs', colour: 'none' },
    ],
  });
}

function* writePage(comparison: Comparison, title: string, table: string): Iterable<string> {
  const script = createHash('sha256').update(FLAME_SCRIPT).digest('base64');
  yield `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${script}'">
<title>${escapeXml(title)}</title>
<style>body{margin:0 auto;max-width:1600px;color:#1c2024;background:#fff}svg{width:100%;height:auto}
pre{margin:16px;overflow-x:auto;font:13px/1.5 monospace}</style>
</head>
<body>
`;
  for (const part of drawDiff(comparison, title)) yield part.replace(/^<\?xml.*\n/, '');
  yield `<pre>${table.split('\n').map(escapeXml).join('\n')}</pre>\n</body>\n</html>\n`;
}

/** `stack BEFORE AFTER`, which flamegraph.pl draws as a differential graph. */
function* writeColumns(comparison: Comparison): Iterable<string> {
  const { stacks, self } = comparison;
  const names = comparison.names.map(foldedName);
  const nameOf = (stack: number): string => names[stacks.leafOf(stack)];
  const scale = scaleOf(comparison);
  const childrenOf = stacks.indexChildren();
  const pending = [{ stack: EMPTY_STACK, path: '' }];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { stack, path } = next;
    const [before, after] = [self[0][stack] * scale, self[1][stack]];
    if (before > 0 || after > 0) yield `${path} ${Number(before.toFixed(3))} ${Number(after.toFixed(3))}\n`;
    for (const child of childrenOf(stack).sort((a, b) => (nameOf(a) < nameOf(b) ? 1 : -1))) {
      pending.push({ stack: child, path: path ? `${path};${nameOf(child)}` : nameOf(child) });
    }
  }
}
