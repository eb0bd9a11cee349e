import { DEFAULT_LIMITS } from '../daemon/store/store';
import type { Limits } from '../daemon/store/upkeep';
import { ProfctlError } from '../model/errors';
import { INVALID_OPTION } from '../model/options';

const AGES: Record<string, number> = { m: 60_000, min: 60_000, h: 3_600_000, d: 86_400_000 };
const SIZES: Record<string, number> = { mb: 1e6, gb: 1e9, tb: 1e12, mib: 2 ** 20, gib: 2 ** 30, tib: 2 ** 40 };

/** An age, a size, or both with a comma between. A bare `M` could be either, and is refused. */
export function parseRetain(texts: readonly string[] = []): Limits {
  const limits = { ...DEFAULT_LIMITS };
  for (const text of texts.flatMap((it) => it.split(','))) {
    const [, amount, unit = ''] = /^(\d+|\d*\.\d+) ?([a-z]{1,3})$/i.exec(text.trim()) ?? [];
    const age = Math.round(Number(amount) * AGES[unit]);
    const size = Math.round(Number(amount) * SIZES[unit.toLowerCase()]);
    if (age >= AGES.m) limits.maxAge = age;
    else if (size >= SIZES.mb) limits.maxBytes = size;
    else {
      const remedy = 'give an age of 1m or more, a size of 1MB or more, or both, as in 7d,5GB';
      throw new ProfctlError(INVALID_OPTION, `invalid --retain ${JSON.stringify(text)}; ${remedy}`);
    }
  }
  return limits;
}
