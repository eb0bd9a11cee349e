// Seeded property tests of every reader. FUZZ_RUNS and FUZZ_SEED search further.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ROOT, tempDir } from '../support/cli';
import { header, TestProducer } from '../support/stream';

// The built modules, since the table of formats loads them with require().
const { readProfile } = require('../../dist/formats/read-profile');
const { OUTPUT_FORMATS } = require('../../dist/formats/table');

const SETTINGS = { numRuns: Number(process.env.FUZZ_RUNS ?? 60), seed: Number(process.env.FUZZ_SEED ?? 1) };
const METRICS = ['cpu', 'alloc', 'live'];
const recording = (name: string) => join(ROOT, `test/compatibility/stream-1/${name}.bin`);
const tarantool = (name: string) =>
  gunzipSync(readFileSync(join(import.meta.dirname, `tarantool-samples/${name}.bin.gz`)));
const write = (profile, format: string, metric = 'cpu') =>
  Buffer.concat([...OUTPUT_FORMATS[format].write(profile, { metric })].map((piece) => Buffer.from(piece)));

const original = await readProfile(recording('luajit-memory'), 'order');
const heapNode = (functionName: string, id: number, children: unknown[] = []) => ({
  callFrame: { functionName, url: 'app.js', lineNumber: id, columnNumber: 0 },
  selfSize: 64 * id,
  id,
  children,
});
const JSON_SAMPLES = {
  cpuprofile: write(original, 'cpuprofile'),
  speedscope: write(original, 'speedscope'),
  heapprofile: Buffer.from(JSON.stringify({ head: heapNode('(root)', 0, [heapNode('a', 1, [heapNode('b', 2)])]) })),
};
const SAMPLES = {
  ...JSON_SAMPLES,
  recording: readFileSync(recording('node-memory')),
  folded: write(original, 'folded', 'alloc'),
  gzip: gzipSync(write(original, 'folded', 'alloc')),
  pprof: gunzipSync(write(original, 'pprof')),
  sysprof: tarantool('sys_v2_leaf'),
  memprof: tarantool('mem_v2_traces'),
};

/** The profile, or nothing if the input was refused as it should be: in one line, with a code. */
function reader() {
  const path = join(tempDir(), 'input');
  return async (bytes: Uint8Array | string) => {
    writeFileSync(path, bytes);
    const profile = await readProfile(path, 'buckets').catch((error) => {
      if (!error.code?.startsWith('ERR_PROFCTL_') || error.message.includes('\n')) throw error;
    });
    for (const metric of profile ? METRICS : []) {
      expect(profile.total(metric)).toSatisfy(Number.isFinite);
      if (profile.has(metric)) expect(write(profile, 'folded', metric).toString()).toMatch(/^(.+ [\d.]+\n)*$/);
    }
    return profile;
  };
}

const namesIn = (profile): string[] =>
  METRICS.flatMap((metric) => [...(profile?.entries(metric) ?? [])]).flatMap(({ frames }) =>
    frames.map(({ name }) => name),
  );

describe.each(Object.entries(SAMPLES))('%s', (_name, whole) => {
  const place = fc.noBias(fc.nat(whole.length - 1));

  test('with bytes changed, added, removed or cut off, is read or refused', async () => {
    const read = reader();
    expect(namesIn(await read(whole))).not.toEqual([]);
    const edits = fc.array(fc.tuple(place, fc.nat(3), fc.uint8Array({ maxLength: 3 })), { maxLength: 4 });
    const property = fc.asyncProperty(edits, fc.option(place, { nil: undefined, freq: 2 }), async (changes, cut) => {
      let bytes = whole.subarray(0, cut);
      for (const [at, removed, added] of changes) {
        bytes = Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]);
      }
      await read(bytes);
    });
    await fc.assert(property, SETTINGS);
  });
});

test.each(Object.entries(JSON_SAMPLES))('%s with any value replaced is read or refused', async (_name, whole) => {
  const read = reader();
  const odd = fc.oneof(
    fc.constantFrom(undefined, null, -1, 0, 1e-300, 1e308, '', 'x', [], {}),
    fc.jsonValue({ maxDepth: 1 }),
  );
  const keys = new Set<string>();
  const text = whole.toString();
  JSON.parse(text, (key, value) => keys.add(key) && value);
  const changes = fc.array(fc.tuple(fc.constantFrom(...keys), odd), { minLength: 1, maxLength: 2 });
  const property = fc.asyncProperty(changes, async (entries) => {
    const replaced = new Map(entries);
    await read(JSON.stringify(JSON.parse(text, (key, value) => (replaced.has(key) ? replaced.get(key) : value))) ?? '');
  });
  await fc.assert(property, { ...SETTINGS, numRuns: 3 * SETTINGS.numRuns });
});

test('a recording of any records under a good checksum is read', async () => {
  const read = reader();
  const record = fc.tuple(fc.nat(18), fc.array(fc.oneof(fc.nat(5), fc.nat(5), fc.maxSafeNat(), fc.string())));
  const property = fc.asyncProperty(fc.array(record), async (records) => {
    const producer = new TestProducer().sample(['main', 'work']);
    for (const [tag, fields] of records) producer.record(tag, ...fields);
    expect(namesIn(await read(Buffer.concat([header(), producer.chunk()])))).toContain('work');
  });
  await fc.assert(property, SETTINGS);
});

test.each(['node-memory', 'luajit-memory'])('%s, cut or with a hole, warns and has no wrong name', async (name) => {
  const read = reader();
  const whole = readFileSync(recording(name));
  const intact = await read(whole);
  const known = new Set([...intact.frames.values.map((frame) => frame.name), '[lost]']);
  const place = fc.noBias(fc.integer({ min: header().length + 1, max: whole.length - 1 }));
  const property = fc.asyncProperty(place, fc.constantFrom(1, 50, 700, whole.length), async (at, length) => {
    const profile = await read(Buffer.concat([whole.subarray(0, at), whole.subarray(at + length)]));
    expect(profile.warnings).not.toEqual([]);
    expect(namesIn(profile).filter((it) => !known.has(it))).toEqual([]);
    expect(profile.total('alloc')).toBeLessThanOrEqual(intact.total('alloc'));
  });
  await fc.assert(property, SETTINGS);
});

describe('findings', () => {
  test('an error that quotes damaged JSON is one line', async () => {
    expect(await reader()('{"shared":{"frames":[\n\0]}}')).toBeUndefined();
  });

  test('numbers whose sum is infinite are refused', async () => {
    const read = reader();
    const huge = { ...heapNode('a', 1), selfSize: 1e308 };
    expect(await read(JSON.stringify({ head: heapNode('(root)', 0, [huge, huge]) }))).toBeUndefined();
    expect((await read('a;b 1e308\na;b 1e308\na;c 2\n')).total()).toBe(2);
  });

  test('a huge count keeps its zeros', async () => {
    const profile = await reader()('a;b 1e19\n'.repeat(100));
    expect(write(profile, 'folded').toString()).toBe(`a;b 1${'0'.repeat(21)}\n`);
  });

  test('an interval below a nanosecond is unknown', async () => {
    const file = { ...JSON.parse(JSON_SAMPLES.cpuprofile.toString()), profctl: { interval: 1e-9 } };
    const profile = await reader()(JSON.stringify(file));
    expect([profile.interval, profile.total()]).toEqual([0, original.total()]);
  });
});
