import { readdirSync, readFileSync } from 'node:fs';
import { reasonOf } from '../../model/errors';

/** With fewer descriptors than this to spare, the engine holds none: the program may need them all. */
const RESERVE = 256;
/** Under a higher limit they are too many to count every second. */
const HIGHEST_WATCHED = 16_384;
const LIMIT_OF: Record<string, string> = { EMFILE: 'ulimit -n', EFBIG: 'ulimit -f' };

let limit: number | undefined;

/** Why the engine should hold no descriptor; undefined if it may, or if the system does not tell. */
export function descriptorShortage(): string | undefined {
  try {
    limit ??= Number(/^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'))?.[1] ?? Infinity);
    if (limit > HIGHEST_WATCHED) return undefined;
    if (limit > RESERVE && limit - readdirSync('/proc/self/fd').length >= RESERVE) return undefined;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EMFILE') return undefined;
  }
  return `it has fewer than ${RESERVE} descriptors to spare; raise its limit on open files (ulimit -n)`;
}

/** A system error's reason, with the limit behind it. */
export function reasonWithLimit(error: unknown): string {
  const name = LIMIT_OF[(error as NodeJS.ErrnoException).code ?? ''];
  return reasonOf(error) + (name ? `; raise the limit (${name})` : '');
}
