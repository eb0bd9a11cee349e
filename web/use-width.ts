import type { RefObject } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';

/** In whole CSS pixels, rounded down so that what is drawn fits at a fractional display scale. 0 until measured. */
export function useWidth(element: RefObject<HTMLElement | null>): number {
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => setWidth(Math.floor(entry.contentRect.width)));
    if (element.current) observer.observe(element.current);
    return () => observer.disconnect();
  }, [element]);
  return width;
}
