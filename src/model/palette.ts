import { type Frame, isGuest } from './frame';

/** What a flame graph's colours tell apart. `gc` is a host frame that only ever ran inside a collection. */
export type Category = 'guest' | 'inlined' | 'host' | 'gc' | 'other';

/** Light enough for dark text, on a light page or a dark one. */
export const PALETTE: Record<Category, { label: string; hue: number; saturation: number }> = {
  guest: { label: 'Guest', hue: 135, saturation: 48 },
  inlined: { label: 'Inlined', hue: 186, saturation: 58 },
  host: { label: 'Host', hue: 36, saturation: 85 },
  gc: { label: 'GC', hue: 355, saturation: 80 },
  other: { label: 'Other', hue: 220, saturation: 10 },
};

/** A frame alone does not show whether it is the collector's. */
export function frameCategory(frame: Frame): Category {
  if (frame.kind === 'marker') return 'other';
  if (frame.kind === 'inlined') return 'inlined';
  return isGuest(frame) ? 'guest' : 'host';
}

/** The shade follows the name, so that neighbours differ and a function looks the same everywhere. */
export function colourOf(category: Category, name = ''): string {
  let hash = 0;
  for (let at = 0; at < name.length; at++) hash = (Math.imul(hash, 31) + name.charCodeAt(at)) >>> 0;
  const { hue, saturation } = PALETTE[category];
  return `hsl(${hue + (hash % 9)},${saturation}%,${68 + ((hash >>> 8) % 11)}%)`;
}

const [GREW, SHRANK] = [4, 214];

/** For a differential graph. `strength` runs from -1, the most shrunk, to 1; the darkest still bears dark text. */
export function changeColour(strength: number): string {
  if (strength === 0) return 'hsl(220,8%,88%)';
  return `hsl(${strength > 0 ? GREW : SHRANK},85%,${Math.round(87 - 24 * Math.abs(strength))}%)`;
}
