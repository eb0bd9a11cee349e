import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { SANITIZED, useCompiler } from '../support/compile';
import { drive } from '../support/driver';

const compile = useCompiler();
let driver: string;
beforeAll(async () => {
  driver = await compile('ring', [
    ...SANITIZED,
    '-pthread',
    'test/native/ring_driver.cpp',
    'native/core/signal/ring.cpp',
  ]);
});

const script = (capacity: number, commands: string[]) =>
  drive(driver, ['script', capacity], commands).map((line) => line.trim());

test('a full ring refuses a record, keeps the others, and takes it once there is room', () => {
  const commands = ['push 1 2 3', 'push 4 5 6', 'push 7', 'pop', 'push 7', 'pop', 'pop', 'pop'];
  expect(script(8, commands)).toEqual(['true', 'true', 'false', '1 2 3', 'true', '4 5 6', '7', '']);
});

test('a ring that has been emptied starts again at the front of its memory', () => {
  expect(script(64, ['push 1 2', 'push 3', 'pop', 'push 4', 'front']).at(-1)).toBe('0');
  expect(script(64, ['push 1 2', 'push 3', 'pop', 'pop', 'push 4', 'front']).at(-1)).toBe('4');
});

test('the ring behaves as a bounded queue wherever records wrap', () => {
  const CAPACITY = 16;
  const record = fc.array(fc.bigInt({ min: 0n, max: 2n ** 64n - 1n }), { minLength: 1, maxLength: CAPACITY + 1 });
  const steps = fc.array(fc.oneof(record, fc.constantFrom('pop', 'pop', 'halfFull')), { minLength: 150 });
  const property = fc.property(steps, (actions) => {
    const queue: bigint[][] = [];
    const expected = actions.map((action) => {
      const used = queue.reduce((sum, words) => sum + words.length + 1, 0);
      if (action === 'halfFull') return String(used > CAPACITY / 2);
      if (action === 'pop') return queue.shift()?.join(' ') ?? '';
      const fits = used + action.length + 1 <= CAPACITY;
      if (fits) queue.push(action);
      return String(fits);
    });
    const commands = actions.map((action) => (Array.isArray(action) ? `push ${action.join(' ')}` : action));
    expect(script(CAPACITY, commands)).toEqual(expected);
  });
  fc.assert(property, { numRuns: 40 });
});

test('records of racing producers arrive whole, once and in order', () => {
  expect(drive(driver, ['race', 4096, 4, 20_000])).toEqual(Array(4).fill('20000'));
});
