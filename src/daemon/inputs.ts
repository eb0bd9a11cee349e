// The shapes of all that arrives over HTTP.
import { z } from 'zod';
import { ProfctlError } from '../model/errors';
import { INVALID_OPTION } from '../model/options';
import type { Query, QueryName } from '../model/wire';

const filter = z.strictObject({
  from: z.number().min(0).optional(),
  to: z.number().min(0).optional(),
  last: z.number().positive().optional(),
  zone: z.array(z.string()).optional(),
  pid: z.int().min(0).optional(),
  service: z.string().optional(),
  history: z.boolean().optional(),
  thread: z.int().min(0).optional(),
  metric: z.enum(['cpu', 'alloc', 'live']).optional(),
});
const search = z.string().max(1000).optional();
const overTime = filter.extend({ points: z.number().min(2).max(10_000).optional() });

export const STACKS = filter.extend({ hideHost: z.boolean().optional() });

const flame = STACKS.extend({
  bottomUp: z.boolean().optional(),
  width: z.number().min(1).max(20_000).optional(),
  focus: z.array(z.string()).optional(),
  search,
});

export const QUERIES: { [Name in QueryName]: z.ZodType<Query<Name>> } = {
  overview: filter,
  series: overTime,
  zones: filter,
  flame,
  functions: STACKS.extend({ search, limit: z.int().min(1).max(100_000).optional() }),
  calls: STACKS.extend({ name: z.string() }),
  memory: overTime,
  services: filter,
  compare: flame.extend({ before: filter.omit({ metric: true }), absolute: z.boolean().optional() }),
};

/** The values are checked as the command line's are. */
export const START = z.strictObject({
  mode: z.string().optional(),
  interval: z.number().optional(),
  memory: z.boolean().optional(),
});

const LISTS = ['zone', 'focus'];
const TEXTS = ['metric', 'search', 'name', 'service'];
const BEFORE = 'before.';

/** Gives a URL's parameters the types that they would have in JSON. */
export function fieldsOf(parameters: URLSearchParams): unknown {
  const typed = (key: string, text: string): unknown => {
    const field = key.replace(BEFORE, '');
    if (LISTS.includes(field)) return parameters.getAll(key);
    if (TEXTS.includes(field)) return text;
    if (text === 'true' || text === 'false') return text === 'true';
    return /^[\d.]+$/.test(text) ? Number(text) : text;
  };
  const fields = [...new Map(parameters)].filter(([key]) => key !== 'token');
  const objectOf = (some: string[][]): object =>
    Object.fromEntries(some.map(([key, text]) => [key.replace(BEFORE, ''), typed(key, text)]));
  const before = fields.filter(([key]) => key.startsWith(BEFORE));
  const own = objectOf(fields.filter((field) => !before.includes(field)));
  return before.length > 0 ? { ...own, before: objectOf(before) } : own;
}

export function parseInput<Value>(schema: z.ZodType<Value>, input: unknown): Value {
  const { data, error } = schema.safeParse(input ?? {});
  if (!error) return data;
  const [{ path, message }] = error.issues;
  throw new ProfctlError(INVALID_OPTION, `invalid ${path.join('.') || 'request'}: ${message}; see docs/api.md`);
}
