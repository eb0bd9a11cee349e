export type FrameKind =
  'host' | 'builtin' | 'interpreted' | 'baseline' | 'optimized' | 'inlined' | 'regexp' | 'wasm' | 'marker';

/** Lines and columns count from 1, and 0 is unknown. */
export interface Frame {
  readonly kind: FrameKind;
  readonly name: string;
  /** A guest function's source, or a host function's library. Empty if unknown. */
  readonly file: string;
  /** Where the function is defined. */
  readonly line: number;
  readonly column: number;
  /** The code that was running. */
  readonly runningLine: number;
  readonly runningColumn: number;
  /** The LuaJIT trace that an `optimized` frame was running. */
  readonly trace?: number;
}

/** Stands for a name, a frame or a stack whose definition is missing from a damaged recording. */
export const LOST = '[lost]';
/** Stands for the empty stack, which is all that mode D records. */
export const NO_STACK = '[no stack]';

export function markerFrame(name: string): Frame {
  return { kind: 'marker', name, file: '', line: 0, column: 0, runningLine: 0, runningColumn: 0 };
}

export function isGuest({ kind }: Frame): boolean {
  return kind !== 'host' && kind !== 'builtin' && kind !== 'marker';
}

export function functionName(frame: Frame): string {
  return frame.name || (isGuest(frame) ? '(anonymous)' : '[unknown]');
}

/** `name (file:line)` for a guest frame, less what is unknown; the bare name for any other. */
export function describeFrame(frame: Frame, line: number = frame.line): string {
  const name = functionName(frame);
  if (!isGuest(frame) || !frame.file) return name;
  return line ? `${name} (${frame.file}:${line})` : `${name} (${frame.file})`;
}

/** Names come from the profiled program, and must neither break a line nor command a terminal. */
export function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ');
}
