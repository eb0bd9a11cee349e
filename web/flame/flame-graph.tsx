import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { PALETTE } from '../../src/model/palette';
import type { FlameReply } from '../../src/model/wire';
import { amount, points, share } from '../format';
import type { Answered } from '../state/feed';
import { usePage } from '../state/page';
import { type Box, boxAt, isComparison, layOut, pathTo, widest } from './boxes';
import { boxUnder, draw, markCurrent } from './draw';
import { reveal, useScrolling, useSteadyDrawing } from './scrolling';

interface Point {
  x: number;
  y: number;
}

const sibling = (box: Box, offset: number): Box | undefined =>
  box.above?.children[box.above.children.indexOf(box) + offset];

const MOVES: Record<string, (box: Box) => Box | undefined> = {
  ArrowUp: (box) => box.above,
  ArrowDown: (box) => widest(box.children),
  ArrowLeft: (box) => sibling(box, -1),
  ArrowRight: (box) => sibling(box, 1),
};

export function FlameGraph({
  answered,
  width,
}: {
  answered: Answered<'flame' | 'compare'>;
  width: number;
}): JSX.Element {
  const { update } = usePage();
  const { reply } = answered;
  const element = useRef<HTMLDivElement>(null);
  const boxes = useMemo(() => layOut(reply, width), [reply, width]);
  const [pointer, setPointer] = useState<Point>();
  const [keyboardPath, setKeyboardPath] = useState<string[]>();
  const pressed = useRef<string[] | undefined>(undefined);
  const current = keyboardPath && boxAt(reply, boxes[0], keyboardPath);
  const [hovered, setHovered] = useState<{ reply: FlameReply; box: Box }>();

  useSteadyDrawing(element, answered.query, () => draw(element.current as HTMLElement, reply, boxes, width), boxes);
  useLayoutEffect(() => current && markCurrent(element.current as HTMLElement, current), [current, width]);
  useLayoutEffect(() => {
    const box = pointer && boxUnder(document.elementFromPoint(pointer.x, pointer.y));
    setHovered(box && { reply, box });
  }, [pointer, boxes]);
  useScrolling(element, answered, boxes, pointer !== undefined || current !== undefined);

  function onKeyDown(event: KeyboardEvent): void {
    if (!current || event.altKey) return;
    if (Object.hasOwn(MOVES, event.key)) {
      const next = MOVES[event.key](current) ?? current;
      setKeyboardPath(pathTo(reply, next.node));
      reveal(element.current as HTMLElement, next, 1);
    } else if (event.key === 'Enter') update({ zoom: pathTo(reply, current.node) });
    else if (event.key === 'Backspace') update({ zoom: pathTo(reply, reply.focus).slice(0, -1) });
    else if (event.key === 'Escape') update({ zoom: [] });
    else return;
    event.preventDefault();
  }

  // The frame is noted at the press, because an update may move it before the release.
  function onPointerDown({ target }: PointerEvent): void {
    const box = boxUnder(target);
    pressed.current = box && pathTo(reply, box.node);
  }

  // The source zooms, since it has the frames that were pruned. The library's own zoom must not see the click.
  function onClick(event: MouseEvent): void {
    event.stopPropagation();
    if (pressed.current) update({ zoom: pressed.current });
    setKeyboardPath(pressed.current ?? keyboardPath);
    pressed.current = undefined;
  }

  return (
    <>
      <div
        ref={element}
        class="flame"
        role="application"
        // biome-ignore lint/a11y/noNoninteractiveTabindex: it takes the arrow keys
        tabIndex={0}
        aria-label="Frames. Arrows move, Enter zooms in, Backspace zooms out and Escape resets."
        onFocus={() => setKeyboardPath(pathTo(reply, reply.focus))}
        onBlur={() => setKeyboardPath(undefined)}
        onKeyDown={onKeyDown}
        onPointerDown={onPointerDown}
        onClickCapture={onClick}
        onPointerMove={({ clientX: x, clientY: y }) => setPointer({ x, y })}
        onPointerLeave={() => setPointer(undefined)}
      />
      {pointer && hovered && (
        <div class="card tooltip" role="tooltip" style={besidePointer(pointer)}>
          <Details {...hovered} />
        </div>
      )}
      {current && (
        <div class="card current-frame" role="status">
          <Details reply={reply} box={current} />
        </div>
      )}
    </>
  );
}

function besidePointer({ x, y }: Point): Record<string, string> {
  return {
    ...(x < innerWidth / 2 ? { left: `${x + 14}px` } : { right: `${innerWidth - x + 14}px` }),
    ...(y < innerHeight - 120 ? { top: `${y + 16}px` } : { bottom: `${innerHeight - y + 10}px` }),
  };
}

function Details({ reply, box }: { reply: FlameReply; box: Box }): JSX.Element {
  const { metric } = usePage();
  const figure = (value: number, whole = reply.total): string => `${amount(value, metric)} (${share(value, whole)})`;
  const { node, folded } = box;
  if (isComparison(reply)) {
    return (
      <>
        <b>{box.name}</b>
        <p class="muted">
          Before {figure(reply.before[node], reply.totalBefore)} · after {figure(reply.after[node], reply.totalAfter)} ·{' '}
          {points(reply.change[node])} points{reply.noise[node] && ', within noise'}
        </p>
      </>
    );
  }
  return (
    <>
      <b>{box.name}</b>
      <p class="muted">
        Total {figure(reply.value[node])}
        {!folded && node > 0 && ` · self ${figure(reply.self[node])} · ${PALETTE[reply.kind[node]].label}`}
      </p>
    </>
  );
}
