// Taken at load, since a program's tests may put fake ones in their place.
const { hrtime } = process;
export const wallNow: () => number = Date.now;

/** In milliseconds, by a clock that never steps. */
export function now(): number {
  const [seconds, nanoseconds] = hrtime();
  return seconds * 1e3 + nanoseconds / 1e6;
}

/** What turns a time by `now` into one since the Unix epoch. */
export const wallOffset = (): number => wallNow() - now();

/** Blocks the thread. */
export function pause(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}
