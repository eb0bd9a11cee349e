import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { FieldReader, readSleb64, readUleb64 } from '../../src/stream/leb128';
import { SANITIZED, useCompiler } from '../support/compile';
import { drive } from '../support/driver';

const compile = useCompiler();
let driver: string;
beforeAll(async () => {
  driver = await compile('leb128', [...SANITIZED, 'test/native/leb128_driver.cpp']);
});

const ask = (command: string, values: unknown[]) =>
  drive(
    driver,
    [],
    values.map((value) => `${command} ${value}`),
  );

const powers = Array.from({ length: 65 }, (_, bit) => 1n << BigInt(bit));
const boundaries = powers.flatMap((power) => [power, -power]).flatMap((edge) => [edge - 1n, edge, edge + 1n]);

describe.each([
  { kind: 'unsigned', put: 'putUleb', get: 'uleb', read: readUleb64, wrap: BigInt.asUintN },
  { kind: 'signed', put: 'putSleb', get: 'sleb', read: readSleb64, wrap: BigInt.asIntN },
] as const)('$kind LEB128', ({ kind, put, get, read, wrap }) => {
  const edges = boundaries.filter((value) => wrap(64, value) === value);

  function expectAgreement(values: bigint[]) {
    const encoded = ask(put, values);
    values.forEach((value, index) => {
      const bytes = Buffer.from(encoded[index], 'hex');
      const shortest = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10].find((length) => wrap(7 * length, value) === value);
      expect(bytes.length).toBe(shortest);
      expect(read(bytes, 0)).toEqual({ value, next: bytes.length });
      const fields = new FieldReader(bytes);
      expect([fields[kind](), fields.done]).toEqual([Number(value), true]);
    });
    const followedByAByte = encoded.map((hex) => `${hex}ff`);
    expect(ask(get, followedByAByte)).toEqual(values.map((value) => `${value} 1`));
  }

  test('C++ and TypeScript agree around every power of two', () => expectAgreement(edges));

  test('they agree on any value of any width', () => {
    const anyWidth = fc
      .tuple(fc.integer({ min: 1, max: 64 }), fc.bigInt({ min: 0n, max: 2n ** 64n - 1n }))
      .map(([bits, value]) => wrap(bits, value));
    fc.assert(fc.property(fc.array(anyWidth, { minLength: 200, maxLength: 400 }), expectAgreement), { numRuns: 15 });
  });

  test('both refuse a number that is cut short or never ends', () => {
    const cut = ask(put, edges).map((hex) => hex.slice(0, -2));
    const broken = [...cut.filter(Boolean), `${'80'.repeat(10)}00`];
    expect(ask(get, broken)).toEqual(broken.map(() => 'failed'));
    for (const hex of broken) expect(() => read(Buffer.from(hex, 'hex'), 0)).toThrow(/cut short|wider/);
  });
});

test('the encoder gives the examples of the DWARF standard', () => {
  expect(ask('putUleb', [2, 127, 128, 129, 12857])).toEqual(['02', '7f', '8001', '8101', 'b964']);
  expect(ask('putSleb', [2, -2, 127, -127, 128, -128])).toEqual(['02', '7e', 'ff00', '817f', '8001', '807f']);
});
