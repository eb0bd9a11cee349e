// What every reader holds its input to. docs/limits.md states them.
import { ProfctlError } from '../model/errors';

export const MAX_RECORD_BYTES = 16 * 2 ** 20;
export const MAX_STACK_DEPTH = 1_000_000;
/** Sums of larger numbers could reach infinity. */
export const MAX_NUMBER = 2 ** 64;

export function tooLarge(source: string, what: string, remedy: string): ProfctlError {
  return new ProfctlError('ERR_PROFCTL_TOO_LARGE', `${source} ${what}; ${remedy}`);
}

export function checkDepth(source: string, depth: number): void {
  if (depth <= MAX_STACK_DEPTH) return;
  const what = `has a stack of over ${MAX_STACK_DEPTH.toLocaleString('en')} frames`;
  throw tooLarge(source, what, 'record it again with shorter stacks');
}

export function checkRecordSize(source: string, bytes: number): void {
  if (bytes <= MAX_RECORD_BYTES) return;
  throw tooLarge(source, `has a record of over ${MAX_RECORD_BYTES / 2 ** 20} MiB`, 'copy or record it again');
}
