import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TARANTOOL } from '../../src/formats/tarantool';
import { LiveBlocks, NO_OWNER } from '../../src/formats/tarantool/live-blocks';
import { Profile } from '../../src/model/profile';
import { ProfileSink } from '../../src/stream/sink';
import { profctl, profctlOutput, tempDir } from '../support/cli';
import { alloc, file, free, lua, memprof, realloc, record, sample, sysprof, VM } from './tarantool-encoder';

const F = 0x7f12_3456_7890;
const SYMBOLS = [record(0, F, '@a.lua', 1)];
const run = (input, ...flags) => profctl(['parse', '-', ...flags], { input });
const parse = (input, ...flags) => profctlOutput(['parse', '-', ...flags], { input });
const holders = async (input, ...flags) => (await parse(input, '--leak-only', ...flags)).trim().split('\n').slice(1);

function read(pieces) {
  const profile = new Profile();
  const reader = TARANTOOL.open({ source: 'x', profile, sink: new ProfileSink(profile), options: {} });
  for (const piece of pieces) reader.push(piece);
  reader.end();
  return profile;
}

test('a resized block passes to the line that resized it, even if it is older than the recording', async () => {
  const events = [alloc(lua(F, 2), 64, 10), realloc(lua(F, 3), 64, 10, 128, 100), realloc(lua(F, 4), 8, 5, 256, 50)];
  expect(await holders(memprof(SYMBOLS, events))).toEqual([
    '@a.lua:3 holds 100B: 1 allocs, 0 frees',
    '@a.lua:4 holds 50B: 1 allocs, 0 frees',
  ]);
  expect(await holders(memprof(SYMBOLS, events), '--compat')).toEqual(['@a.lua:2 holds 100B: 2 allocs, 1 frees']);
});

test('an address holds one block, and addresses that differ only above bit 32 hold two', async () => {
  const events = [alloc(lua(F, 2), 64, 10), alloc(lua(F, 3), 64, 20), alloc(lua(F, 4), 2 ** 40 + 64, 30)];
  expect(await holders(memprof(SYMBOLS, events))).toEqual([
    '@a.lua:4 holds 30B: 1 allocs, 0 frees',
    '@a.lua:3 holds 20B: 1 allocs, 0 frees',
  ]);
});

test('a failed reallocation leaves the block with its owner', async () => {
  const events = [alloc(lua(F, 2), 64, 10), realloc(lua(F, 3), 64, 10, 0, 2 ** 31)];
  const { stdout, stderr } = await run(memprof(SYMBOLS, events), '--leak-only');
  expect(stdout).toBe('HEAP SUMMARY:\n@a.lua:2 holds 10B: 1 allocs, 0 frees\n\n');
  expect(stderr).toContain('1 allocations failed');
});

test('in version 1, a freed prototype does not lend its name to the next at its address', async () => {
  const input = memprof(SYMBOLS, [free(VM, F, 200), alloc(lua(F, 7), 64, 10)], 1);
  expect(await holders(input)).toEqual(['@[unknown chunk 0x7f1234567890]:7 holds 10B: 1 allocs, 0 frees']);
});

test('names keep their characters, and under --compat their bytes', async () => {
  const named = (chunk) => memprof([record(0, F, chunk, 1)], [alloc(lua(F, 2), 64, 10)]);
  expect(await holders(named('@модуль.lua'))).toEqual(['@модуль.lua:2 holds 10B: 1 allocs, 0 frees']);
  const [input, output] = ['in.bin', 'out.txt'].map((name) => join(tempDir(), name));
  writeFileSync(input, named(Buffer.from('@caf\xe9', 'latin1')));
  await profctlOutput(['parse', input, '--compat', '-o', output]);
  expect(readFileSync(output, 'latin1')).toContain('@caf\xe9:2 holds 10B');
});

test('unnamed chunks that start alike stay apart', async () => {
  const symbols = [record(0, F, 'local a\nf()', 0), record(0, F + 64, 'local a\ng()', 0)];
  expect(await holders(memprof(symbols, [alloc(lua(F, 2), 64, 20), alloc(lua(F + 64, 2), 128, 10)]))).toEqual([
    '@[string "local a..."]:2 holds 20B: 1 allocs, 0 frees',
    '@[string "local a..."]#2:2 holds 10B: 1 allocs, 0 frees',
  ]);
});

test('a sample is named by the symbols of its moment', async () => {
  const inF = sample(1, [record(1, F, 1)], []);
  const input = sysprof(SYMBOLS, [inF, record(10, F, '@b.lua', 1), inF, inF]);
  expect(await parse(input)).toBe('(anonymous) (a.lua:1) 1\n(anonymous) (b.lua:1) 2\n');
});

test('code without a symbol is not named after an import, and any 64-bit address is read', async () => {
  const imports = ['puts', 'free', 'read', 'open'].map((name) => record(1, 0x1000, name));
  const input = sysprof(imports, [record(10, 0x5010, 'late'), sample(4, null, [0x1234, 2n ** 64n - 1n])], 1);
  expect(await parse(input)).toBe('[unknown];late 1\n');
});

const THREE = memprof(
  SYMBOLS,
  [1, 2, 3].map((n) => alloc(lua(F, n), F + 64 * n, 1000)),
);

test('any split of the bytes reads the same, and any cut gives the events before it', () => {
  expect(read([...THREE].map((byte) => Buffer.of(byte))).total('live')).toBe(3000);
  const start = memprof(SYMBOLS, []).length - 1;
  const eventBytes = alloc(lua(F, 1), F, 1000).length;
  for (let length = 3; length < THREE.length; length++) {
    const cut = () => read([THREE.subarray(0, length)]);
    if (length < start) expect(cut).toThrow(/cut short .* before its first event/);
    else expect(cut().total('live')).toBe(1000 * Math.floor((length - start) / eventBytes));
  }
});

test.each([
  ['cut short at byte 67', THREE.subarray(0, -3)],
  ['damaged at byte 67', Buffer.concat([THREE.subarray(0, 67), Buffer.of(0x7f, 1, 2)])],
])('a file that is %s is read that far, except under --compat', async (fault, input) => {
  const { status, stdout, stderr } = await run(input, '--metric', 'alloc');
  expect([status, stdout]).toEqual([0, '(anonymous) (a.lua:1) 2000\n']);
  expect(stderr).toContain(fault);
  expect(stderr).not.toContain('estimates');
  expect(await run(input, '--compat')).toMatchObject({ status: 1, stdout: '', stderr: expect.stringContaining(fault) });
});

test.each([
  [/symbols of version 4; profctl reads memprof 1 to 3/, memprof([], [], 4)],
  [/sysprof file of version 3 .* profctl reads/, sysprof([], [], 3)],
  [/memprof file of version 3 with symbols of version 2/, file('ljm', [2, 3], [], [])],
  [/neither memprof nor sysprof/, file('ljx', [3, 3], [], [])],
  [/stdin is neither/, 'a;b 1\n', '--compat'],
  [/has no --leak-only/, sysprof([], []), '--compat', '--leak-only'],
  [/has no svg format/, THREE, '--compat', '--format', 'svg'],
])('refuses in one line: %s', async (message, input, ...flags) => {
  const { status, stdout, stderr } = await run(input, ...flags);
  expect([status === 0, stdout, stderr.trim().split('\n').length]).toEqual([false, '', 1]);
  expect(stderr).toMatch(message);
});

test('the table of live blocks agrees with a Map', () => {
  const step = fc.tuple(fc.boolean(), fc.nat(2), fc.nat(1500));
  const agrees = fc.property(fc.array(step, { minLength: 4000, maxLength: 4000 }), (steps) => {
    const [blocks, model] = [new LiveBlocks(), new Map()];
    return steps.every(([put, high, low], index) => {
      const address = high * 2 ** 41 + 8 * low;
      const expected = model.get(address) ?? NO_OWNER;
      const owner = put ? blocks.put(8 * low, high, index * 2 ** 20, index) : blocks.take(8 * low, high);
      if (put) model.set(address, index);
      else model.delete(address);
      return owner === expected && (owner === NO_OWNER || blocks.removedSize === owner * 2 ** 20);
    });
  });
  fc.assert(agrees, { numRuns: 10, endOnFailure: true });
});
