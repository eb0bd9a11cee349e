import type { RefObject } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { FlameReply } from '../../src/model/wire';
import type { Answered } from '../state/feed';
import { type Box, widest } from './boxes';
import { ROW_HEIGHT } from './draw';

const TRUNK_SHARE = 0.7;
const ROWS_ABOVE_FORK = 3;
const ROWS_BELOW_MATCH = 6;
/** A recording's first samples are of its start-up, and say little about where the work will be. */
const SETTLING_MS = 3000;

export function reveal(scroller: HTMLElement, { row }: Box, rowsBelow: number): void {
  const lowest = (row + 1 + rowsBelow) * ROW_HEIGHT - scroller.clientHeight;
  scroller.scrollTop = Math.min(row * ROW_HEIGHT, Math.max(scroller.scrollTop, lowest));
}

/** A graph gets shorter as its deepest frames become too narrow, and the browser would scroll it up under the reader. */
export function useSteadyDrawing(
  element: RefObject<HTMLElement | null>,
  query: object,
  draw: () => void,
  boxes: Box[],
): void {
  const drawn = useRef('');
  useLayoutEffect(() => {
    const scroller = element.current as HTMLElement;
    const { scrollTop, clientHeight } = scroller;
    const asked = JSON.stringify(query);
    draw();
    const svg = scroller.querySelector('svg') as SVGSVGElement;
    const keepsPlace = asked === drawn.current && scrollTop > 0 && scrollTop < svg.height.baseVal.value;
    svg.style.minHeight = keepsPlace ? `${scrollTop + clientHeight}px` : '';
    drawn.current = asked;
  }, [boxes]);
}

/** The last guest frame that most stacks share. Above it is a screenful of the runtime's way into the program. */
function forkOf({ kind }: FlameReply, root: Box): Box {
  let [box, guest]: [Box, Box | undefined] = [root, undefined];
  for (let next = widest(box.children); next && next.value >= TRUNK_SHARE * box.value; next = widest(box.children)) {
    box = next;
    if (kind[box.node] === 'guest' || kind[box.node] === 'inlined') guest = box;
  }
  return guest ?? box;
}

/** Scrolls to what the reader asked for. New samples move nothing once the graph has settled or been touched. */
export function useScrolling(
  element: RefObject<HTMLElement | null>,
  { query, reply }: Answered<'flame' | 'compare'>,
  boxes: Box[],
  touched: boolean,
): void {
  const opening = useRef({ until: performance.now() + SETTLING_MS, top: 0 });

  function open(): void {
    const scroller = element.current as HTMLElement;
    const row = reply.focus > 0 || query.bottomUp ? 0 : forkOf(reply, boxes[0]).row - ROWS_ABOVE_FORK;
    scroller.scrollTop = row * ROW_HEIGHT;
    opening.current.top = scroller.scrollTop;
  }

  useLayoutEffect(() => {
    if (performance.now() > opening.current.until) return;
    if (touched || query.search || element.current?.scrollTop !== opening.current.top) opening.current.until = 0;
    else open();
  }, [boxes]);
  useLayoutEffect(open, [JSON.stringify(query.focus), query.bottomUp, query.hideHost]);
  useLayoutEffect(() => {
    const match = widest(boxes.filter(({ node, folded }) => !folded && reply.matches[reply.name[node]]));
    if (match) reveal(element.current as HTMLElement, match, ROWS_BELOW_MATCH);
  }, [query.search]);
}
