import { setTimeout } from 'node:timers/promises';
import { afterAll, expect, test } from 'vitest';
import { settle, transfers } from './src/ledger.js';

// A forked worker is killed after its last test, which loses the samples that it has not written yet.
afterAll(() => setTimeout(500));

test('balances add up to nothing', () => {
  expect([...settle(transfers(500_000)).values()].reduce((sum, cents) => sum + cents)).toBe(0);
}, 120_000);

test('a negative transfer is refused', () => {
  expect(() => settle([{ from: 'a', to: 'b', cents: -1 }])).toThrow(RangeError);
});

test('a snapshot is written', () => {
  expect(settle(transfers(100))).toMatchSnapshot();
});
