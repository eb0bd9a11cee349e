import { describe, expect, test } from 'vitest';
import { LeakTracker } from '../../src/model/leak-tracker';
import type { Block } from '../../src/model/memory-events';

const INTERVAL = 512 * 1024;
const STEPS = 1000;
const STEP_MICROSECONDS = 10_000;

/** Called at each step with what the site holds; `make` gives null for a block that is not sampled. */
type Behaviour = (held: (Block | null)[], make: () => Block | null, step: number, random: () => number) => void;

const SITES: Record<string, Behaviour> = {
  leak: (held, make) => held.push(make()),
  leakAmidGarbage: (held, make) => [make(), make(), held.push(make())],
  lateLeak: (held, make, step) => step > 550 && held.push(make()),
  garbage: (_, make) => make(),
  queueCache: (held, make) => held.push(make()) > 350 && held.shift(),
  randomCache: (held, make, _, random) => held.splice(held.length < 150 ? held.length : random() * 150, 1, make()),
  fullCache: (held, make) => held.push(make()) > 450 && held.pop(),
  flushedBatch: (held, make, step) => (step % 260 === 0 ? held.splice(0) : held.push(make())),
  loadAtStart: (held, make, step) => step < 100 && held.push(make(), make()),
  loadLater: (held, make, step) => step > 800 && step < 900 && held.push(make(), make()),
};

/** Blocks die only in major collections; those off the heap are reported a little afterwards. */
function simulate(majors: number[], seed: number, offHeap = false) {
  let state = seed;
  const random = () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
  const tracker = new LeakTracker(INTERVAL);
  const sites = Object.values(SITES).map((act) => ({ act, held: [] as (Block | null)[], made: new Set<Block>() }));
  for (let step = 1; step <= STEPS; step++) {
    const time = step * STEP_MICROSECONDS;
    sites.forEach(({ act, held, made }, key) => {
      const make = () => {
        if (random() > 0.2) return null;
        const block = { born: time - 1, labels: 0, stack: 0, size: 64, weight: INTERVAL, offHeap };
        made.add(block);
        tracker.allocate(key, block);
        return block;
      };
      act(held, make, step, random);
    });
    if (!majors.includes(step) && step < STEPS) continue;
    const kind = step < STEPS ? 'major' : 'final';
    const collect = () => tracker.collect({ time, threadId: 1, kind, pause: 0, heapUsed: 0, heapSize: 0, external: 0 });
    if (offHeap) collect();
    sites.forEach(({ held, made }, key) => {
      for (const block of made) if (!held.includes(block) && made.delete(block)) tracker.free(key, block, time + 5000);
    });
    if (!offHeap) collect();
  }
  return tracker.suspects((key) => Object.keys(SITES)[key]);
}

test('a long pause at the stop does not hide a leak', () => {
  const tracker = new LeakTracker(INTERVAL);
  for (let born = 5000; born < 1e6; born += 10_000) {
    tracker.allocate(0, { born, labels: 0, stack: 0, size: 64, weight: INTERVAL, offHeap: false });
  }
  tracker.collect({ time: 4e6, threadId: 1, kind: 'final', pause: 3e6, heapUsed: 0, heapSize: 0, external: 0 });
  expect(tracker.suspects(() => 'leak')).toMatchObject([{ site: 'leak', bytes: 100 * INTERVAL }]);
});

test('a leak that slows as the heap runs out is a suspect, until its memory is let go', () => {
  const tracker = new LeakTracker(INTERVAL);
  const blocks: Block[] = [];
  for (let time = 10_000; time <= 1e6; time += 10_000) {
    for (let count = time < 400_000 ? 20 : 1; count > 0; count--) {
      blocks.push({ born: time - 1, labels: 0, stack: 0, size: 64, weight: INTERVAL, offHeap: false });
      tracker.allocate(0, blocks[blocks.length - 1]);
    }
    tracker.collect({ time, threadId: 1, kind: 'major', pause: 0, heapUsed: 0, heapSize: 0, external: 0 });
  }
  expect(tracker.suspects(() => 'leak')).toMatchObject([{ bytesPerSecond: expect.closeTo(100 * INTERVAL) }]);
  for (const block of blocks) tracker.free(0, block, 1.1e6);
  expect(tracker.suspects(() => 'leak')).toEqual([]);
});

describe.each([
  ['only the final collection', []],
  ['collections only at the start', [10, 30, 80]],
  ['ever rarer collections', [40, 90, 170, 320, 600]],
  ['frequent collections', Array.from({ length: 99 }, (_, at) => 10 * at + 10)],
])('with %s', (_, majors) => {
  test.each([false, true])('the leaks are the only suspects (off the heap: %s)', (offHeap) => {
    for (let seed = 1; seed <= 10; seed++) {
      const suspects = simulate(majors, seed * 7919, offHeap);
      expect(suspects.map(({ site }) => site).sort()).toEqual(['lateLeak', 'leak', 'leakAmidGarbage']);
      const rate = suspects.find(({ site }) => site === 'leak')?.bytesPerSecond ?? 0;
      expect(Math.abs(rate / (20 * INTERVAL) - 1)).toBeLessThan(0.35);
    }
  });
});
