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
  thread: z.int().min(0).optional(),
  metric: z.enum(['cpu', 'alloc', 'live']).optional(),
});
const search = z.string().max(1000).optional();
const overTime = filter.extend({ points: z.number().min(2).max(10_000).optional() });

export const STACKS = filter.extend({ hideHost: z.boolean().optional() });

export const QUERIES: { [Name in QueryName]: z.ZodType<Query<Name>> } = {
  overview: filter,
  series: overTime,
  zones: filter,
  flame: STACKS.extend({
    bottomUp: z.boolean().optional(),
    width: z.number().min(1).max(20_000).optional(),
    focus: z.array(z.string()).optional(),
    search,
  }),
  functions: STACKS.extend({ search, limit: z.int().min(1).max(100_000).optional() }),
  calls: STACKS.extend({ name: z.string() }),
  memory: overTime,
};

/** The values are checked as the command line's are. */
export const START = z.strictObject({
  mode: z.string().optional(),
  interval: z.number().optional(),
  memory: z.boolean().optional(),
});

const LISTS = ['zone', 'focus'];
const TEXTS = ['metric', 'search', 'name'];

/** Gives a URL's parameters the types that they would have in JSON. */
export function fieldsOf(parameters: URLSearchParams): unknown {
  const typed = (key: string, text: string): unknown => {
    if (LISTS.includes(key)) return parameters.getAll(key);
    if (TEXTS.includes(key)) return text;
    if (text === 'true' || text === 'false') return text === 'true';
    return /^[\d.]+$/.test(text) ? Number(text) : text;
  };
  const fields = [...new Map(parameters)].filter(([key]) => key !== 'token');
  return Object.fromEntries(fields.map(([key, text]) => [key, typed(key, text)]));
}

export function parseInput<Value>(schema: z.ZodType<Value>, input: unknown): Value {
  const { data, error } = schema.safeParse(input ?? {});
  if (!error) return data;
  const [{ path, message }] = error.issues;
  throw new ProfctlError(INVALID_OPTION, `invalid ${path.join('.') || 'request'}: ${message}; see docs/api.md`);
}
