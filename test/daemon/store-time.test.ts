import { createRequire } from 'node:module';
import { expect, onTestFinished, test } from 'vitest';
import { tempDir } from '../support/cli';

const load = createRequire(__filename);
const { Store } = load('../../dist/daemon/store/store');
const { Source } = load('../../dist/daemon/source');
const { Timeline } = load('../../dist/model/timeline');
const { syntheticTarget } = load('../bench/store-support');

const HOUR = 3_600_000;
const START = 480_000 * HOUR + 17_000;

async function filled(hours: number, limits = {}) {
  const path = tempDir();
  const open = () => Store.open(path, { maxAge: 24 * HOUR, maxBytes: 1e9, ...limits }, expect.unreachable);
  const first = await open();
  syntheticTarget(first, START, 50).run(hours * 3600, 30);
  first.close();
  const store = await open();
  onTestFinished(() => store.close());
  const source = new Source(new Timeline(), store, () => {});
  return {
    status: store.status(),
    ask: (name: string, query = {}) => source.answer(name, { history: true, ...query }),
  };
}

test('a range is exact to the second, whichever sums serve it', async () => {
  const { ask } = await filled(4);
  for (const seconds of [1, 61, 1000, 3600, 13_000]) {
    const from = START + 123_000;
    expect((await ask('flame', { from, to: from + 1000 * seconds })).total).toBe(1000 * seconds);
  }
  expect((await ask('flame', { last: 5000 })).total).toBe(5000);
  expect((await ask('services')).services).toMatchObject([{ name: 'shop', from: START, to: START + 4 * HOUR }]);

  const before = { from: START, to: START + HOUR };
  for (const bottomUp of [false, true]) {
    const reply = await ask('compare', { from: START + HOUR, before, bottomUp });
    expect([reply.totalBefore, reply.totalAfter]).toEqual([HOUR, 3 * HOUR]);
    const plain = await ask('flame', { ...before, bottomUp });
    const widest = plain.value.lastIndexOf(Math.max(...plain.value.slice(1)));
    expect(Math.max(...reply.before.slice(1))).toBe(plain.value[widest]);
  }
});

test('age is bounded', async () => {
  const { status, ask } = await filled(2, { maxAge: HOUR });
  const kept = status.range.to - status.range.from;
  expect(kept).toBeGreaterThanOrEqual(HOUR);
  expect(kept).toBeLessThanOrEqual(HOUR + 60_000);
  expect((await ask('flame')).total).toBe(kept);
});

test('for lack of room, old detail goes before any sample does', async () => {
  const { status, ask } = await filled(4, { maxBytes: 1.5e6 });
  expect(status.bytes).toBeLessThanOrEqual(1.5e6);
  expect((await ask('flame')).total).toBe(4 * HOUR);
  expect((await ask('series', { from: START + HOUR, to: START + HOUR + 1000 })).step).toBeGreaterThan(1000);
});
