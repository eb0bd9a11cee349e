import type { Frame } from '../../model/frame';

/** Host functions through which C enters the VM, and those through which a coroutine does. */
const ENTRY = /^(lua|lj_vm)_(call|pcall|cpcall|resume)$|^lj_ff_coroutine_(resume|wrap_aux)$/;
const RESUME = /^lua_resume$|^lj_ff_coroutine_(resume|wrap_aux)$/;
const INTERPRETER = /^lj_(BC|ff|fff|vm|vmeta|cont)_/;

/**
 * Puts each guest frame into the host stack once, in order; both go from the outermost frame inwards. A C function is
 * in both, and ties them together: the Lua frames that led to it go below the entry into the VM that led to it.
 */
export function mergeStacks(host: readonly Frame[], guest: readonly Frame[]): Frame[] {
  // The guest stack is that of the running coroutine alone. A resume at the very top has not switched yet.
  let placed = Math.max(0, lastIndexOf(host, RESUME, 0, host.length - 1));
  const merged = host.slice(0, placed);
  let run: Frame[] = [];
  const placeRun = (at: number, end: number): void => {
    for (const frame of [...host.slice(placed, at), ...run, ...host.slice(at, end)]) merged.push(frame);
    [placed, run] = [end, []];
  };

  for (const frame of guest) {
    const twin = twinOf(frame, host, placed);
    if (frame.kind !== 'host' || twin < 0) run.push(frame);
    if (twin >= 0) {
      const entry = lastIndexOf(host, ENTRY, placed, twin);
      placeRun(entry >= 0 ? entry + 1 : nextPlace(host, placed, twin), twin + 1);
    } else if (frame.kind === 'host') {
      // It made a tail call, has no symbol, or is among the innermost frames, which the stock unwinder drops.
      const at = nextPlace(host, placed, host.length);
      placeRun(at, at);
    }
  }
  placeRun(nextPlace(host, placed, host.length), host.length);
  return merged;
}

/** Where the host stack has the C code of a guest frame. */
function twinOf({ kind, name }: Frame, host: readonly Frame[], from: number): number {
  if (kind !== 'host' && kind !== 'builtin') return -1;
  const symbol = kind === 'host' ? name : `lj_cf_${name.replaceAll('.', '_')}`;
  return host.findIndex((frame, index) => index >= from && frame.name === symbol);
}

/** Below the next entry into the VM, or else above the interpreter's own code, or else at the end. */
function nextPlace(host: readonly Frame[], from: number, end: number): number {
  const next = (pattern: RegExp): number =>
    host.findIndex(({ name }, index) => index >= from && index < end && pattern.test(name));
  const entry = next(ENTRY);
  if (entry >= 0) return entry + 1;
  const interpreter = next(INTERPRETER);
  return interpreter >= 0 ? interpreter : end;
}

function lastIndexOf(host: readonly Frame[], pattern: RegExp, from: number, end: number): number {
  for (let index = end - 1; index >= from; index--) if (pattern.test(host[index].name)) return index;
  return -1;
}
