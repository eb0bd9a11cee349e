// Draws a call tree as one SVG file, which zooms and searches by itself when a browser opens it.
import { oneLine } from '../model/frame';
import { EMPTY_STACK, type StackTree } from '../model/stack-tree';
import { FLAME_SCRIPT, GEOMETRY } from './flame-svg-script';

/** What to draw. Stack 0 is the whole. */
export interface FlamePicture {
  title: string;
  stacks: StackTree;
  names: readonly string[];
  /** By stack, with all that lies below it. */
  totals: ArrayLike<number>;
  colour(stack: number, name: string): string;
  /** Follows the name in a tooltip. */
  describe(stack: number): string;
  legend: readonly { label: string; colour: string }[];
}

interface Box {
  stack: number;
  depth: number;
  /** The value to its left. */
  start: number;
}

const { width, margin, row, character } = GEOMETRY;
const GRAPH_WIDTH = width - 2 * margin;
const HEADER = 64;
/** Boxes narrower than a pixel are kept down to this, for zooming. */
const NARROWEST_PIXELS = 0.05;
const STYLE = `text{font:12px monospace;fill:#1c2024}.f{cursor:pointer}.f text{pointer-events:none}
.f:hover rect{stroke:#1c2024}.hit rect{fill:#d58cf5}.link{cursor:pointer;fill:#0b5cc4}#title{font:600 15px sans-serif}`;

export function* drawFlameSvg(picture: FlamePicture): Iterable<string> {
  const boxes = layOut(picture);
  const height = HEADER + row * (1 + boxes.reduce((deepest, { depth }) => Math.max(deepest, depth), 0)) + margin;
  yield `<?xml version="1.0" encoding="UTF-8"?>
<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" height="${height}">
<style>${STYLE}</style>
<rect width="100%" height="100%" fill="#fff"/>
<text id="title" x="${margin}" y="24">${escapeXml(picture.title)}</text>
<text id="search" class="link" x="${width - margin}" y="24" text-anchor="end">Search</text>
<text id="matched" x="${width - margin}" y="48" text-anchor="end"></text>
${drawLegend(picture)}\n`;
  for (const box of boxes) yield drawBox(picture, box);
  yield `<script><![CDATA[${FLAME_SCRIPT}]]></script>\n</svg>\n`;
}

/** Each box comes before those below it, and those come before its right-hand neighbour. */
function layOut({ stacks, names, totals }: FlamePicture): Box[] {
  const narrowest = (totals[EMPTY_STACK] * NARROWEST_PIXELS) / GRAPH_WIDTH;
  const childrenOf = stacks.indexChildren();
  const nameOf = (stack: number): string => names[stacks.leafOf(stack)];
  const boxes: Box[] = [];
  const pending: Box[] = [{ stack: EMPTY_STACK, depth: 0, start: 0 }];
  for (let box = pending.pop(); box; box = pending.pop()) {
    boxes.push(box);
    const children: Box[] = [];
    let { start } = box;
    for (const stack of childrenOf(box.stack).sort((a, b) => (nameOf(a) < nameOf(b) ? -1 : 1))) {
      if (totals[stack] > narrowest) children.push({ stack, depth: box.depth + 1, start });
      start += totals[stack];
    }
    for (const child of children.reverse()) pending.push(child);
  }
  return boxes;
}

function drawBox(picture: FlamePicture, { stack, depth, start }: Box): string {
  const whole = picture.totals[EMPTY_STACK];
  const [from, share] = whole > 0 ? [start / whole, picture.totals[stack] / whole] : [0, 1];
  const name = stack === EMPTY_STACK ? 'all' : picture.names[picture.stacks.leafOf(stack)];
  const [x, y, pixels] = [margin + from * GRAPH_WIDTH, HEADER + depth * row, share * GRAPH_WIDTH];
  const fits = Math.floor((pixels - 6) / character);
  const label = name.length <= fits ? name : fits < 3 ? '' : `${name.slice(0, fits - 1)}…`;
  return (
    `<g class="f" data-box="${from.toFixed(9)} ${share.toFixed(9)} ${depth} ${name.length}">` +
    `<title>${escapeXml(`${name} (${picture.describe(stack)})`)}</title>` +
    `<rect x="${x.toFixed(2)}" y="${y}" width="${pixels.toFixed(2)}" height="${row - 1}" rx="2" ` +
    `fill="${picture.colour(stack, name)}"/><text x="${(x + 3).toFixed(2)}" y="${y + 12}">${escapeXml(label)}</text></g>\n`
  );
}

function drawLegend({ legend }: FlamePicture): string {
  let x = margin;
  const items = legend.map(({ label, colour }) => {
    const item = `<rect x="${x}" y="38" width="12" height="12" rx="2" fill="${colour}"/>`;
    const text = `<text x="${x + 17}" y="48">${escapeXml(label)}</text>`;
    x += Math.ceil(label.length * character) + 36;
    return item + text;
  });
  return items.join('');
}

/** XML has no way to write control characters, lone surrogates or these two non-characters. */
export function escapeXml(text: string): string {
  return oneLine(text)
    .replace(/[\p{Cs}\ufffe\uffff]/gu, '\ufffd')
    .replace(/[&<>"]/g, (special) => `&#${special.charCodeAt(0)};`);
}
