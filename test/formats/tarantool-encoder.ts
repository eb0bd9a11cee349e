// Writes Tarantool's files from the description of their layout, and shares no code with the reader.
export const END = 0x80;

export function uleb(value: number | bigint): number[] {
  const bytes = [];
  let rest = BigInt(value);
  for (; rest >= 128n; rest >>= 7n) bytes.push(Number(rest & 127n) | 128);
  return [...bytes, Number(rest)];
}

/** A header byte, then numbers and strings. */
export const record = (header: number, ...fields: (number | bigint | string | Buffer)[]) => [
  header,
  ...fields.flatMap((field) => {
    if (typeof field === 'number' || typeof field === 'bigint') return uleb(field);
    const bytes = Buffer.from(field);
    return [...uleb(bytes.length), ...bytes];
  }),
];

const header = (magic: string, version: number) => [...Buffer.from(magic), version, 0, 0, 0];

export function file(magic: string, [symbolsVersion, version]: number[], symbols: number[][], events: number[][]) {
  const parts = [header('ljs', symbolsVersion), ...symbols, [END], header(magic, version), ...events, [END]];
  return Buffer.from(parts.flat());
}

export const memprof = (symbols: number[][], events: number[][], version = 3) =>
  file('ljm', [version, version], symbols, events);
export const sysprof = (symbols: number[][], events: number[][], version = 2) =>
  file('ljp', [3, version], symbols, events);

/** A source, then its fields. */
type Location = number[];
export const VM: Location = [1];
export const lua = (prototype: number, line: number): Location => [2, prototype, line];
const event =
  (kind: number) =>
  ([source, ...place]: Location, ...fields: number[]) =>
    record((source << 2) | kind, ...place, ...fields);
export const [alloc, free, realloc] = [1, 2, 3].map(event);

/** Both stacks go from the outermost frame inwards. */
export const sample = (state: number, guest: number[][] | null, host: (number | bigint)[]) => [
  state,
  ...(guest ? [...guest.toReversed().flat(), END] : []),
  ...host.toReversed().flatMap(uleb),
  0,
];
