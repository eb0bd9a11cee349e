import flamegraph, { type FlameNode } from 'd3-flame-graph';
import { select } from 'd3-selection';
import { timerFlush } from 'd3-timer';
import { changeColour, colourOf } from '../../src/model/palette';
import type { FlameReply } from '../../src/model/wire';
import { baseName, splitName } from '../format';
import { type Box, isComparison } from './boxes';

export const ROW_HEIGHT = 18;
export const MATCH_COLOUR = '#d9a0ff';
const THIN_PIXELS = 4;
const LABEL_PIXELS = 35;

/** Turns the library's own tooltips off, since the page draws them. */
const NO_TOOLTIP = Object.assign(() => {}, { show() {}, hide() {} });

export function draw(element: HTMLElement, reply: FlameReply, boxes: Box[], width: number): void {
  const label = ({ data }: FlameNode<Box>): string => {
    const { name, place } = splitName(data.name);
    return (place ? `${name} (${baseName(place)})` : name) + (data.cut ? ' ⋯ zoom in for deeper frames' : '');
  };
  const changes = isComparison(reply) && reply.change.map((change, node) => (reply.noise[node] ? 0 : change));
  const largest = changes ? changes.reduce((most, change) => Math.max(most, Math.abs(change)), 0) : 0;
  const colour = ({ data }: FlameNode<Box>): string => {
    if (data.folded) return colourOf('other');
    if (reply.matches[reply.name[data.node]]) return MATCH_COLOUR;
    return changes ? changeColour(changes[data.node] / (largest || 1)) : colourOf(reply.kind[data.node], data.name);
  };
  const height = ROW_HEIGHT * (1 + Math.max(...boxes.map(({ row }) => row)));
  const chart = flamegraph<Box>()
    .width(width)
    .height(height)
    .cellHeight(ROW_HEIGHT)
    .inverted(true)
    .transitionDuration(0)
    .tooltip(NO_TOOLTIP)
    .getName(label)
    .setColorMapper(colour);
  keepElements(element, boxes[0]);
  const graph = select(element).datum(boxes[0]).call(chart);
  // The library moves and labels frames in transitions. Ending them now keeps a half-updated graph off the screen.
  timerFlush();
  graph.select('svg').attr('height', height);
  graph
    .selectAll<SVGGElement, FlameNode<Box>>('g')
    .classed('ancestor', ({ data }) => data.node < reply.focus)
    .classed('thin', ({ x0, x1 }) => (x1 - x0) * width < THIN_PIXELS)
    .classed('bare', ({ x0, x1 }) => (x1 - x0) * width < LABEL_PIXELS);
}

/**
 * The library numbers nodes by position and reuses elements by number, so one new frame would shift the rest under the
 * pointer. A dry run gives the coming numbers, and each element takes the number of its own frame.
 */
function keepElements(element: HTMLElement, root: Box): void {
  const dryRun = select(document.createElement('div')).datum<unknown>(root);
  dryRun.call(flamegraph<Box>().minFrameSize(Number.POSITIVE_INFINITY));
  const coming = new Map<Box | undefined, FlameNode<Box> | undefined>();
  for (const node of select<HTMLElement, FlameNode<Box> | undefined>(element).datum()?.descendants() ?? []) {
    const { above, name } = node.data;
    const candidates = above ? coming.get(above)?.children : [dryRun.datum() as FlameNode<Box>];
    const successor = candidates?.find(({ data }) => data.name === name);
    coming.set(node.data, successor);
    node.id = successor?.id ?? -1;
  }
}

export function markCurrent(element: HTMLElement, box: Box): void {
  select(element)
    .selectAll<SVGGElement, FlameNode<Box>>('g')
    .classed('current', ({ data }) => data === box);
}

export function boxUnder(target: EventTarget | null): Box | undefined {
  const frame = (target as Element | null)?.closest('g');
  return frame ? select<SVGGElement, FlameNode<Box>>(frame).datum().data : undefined;
}
