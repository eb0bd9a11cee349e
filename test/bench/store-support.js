const { blankRecording } = require('../../dist/model/recording');
const { Profile } = require('../../dist/model/profile');
const { StreamEncoder } = require('../../dist/stream/encoder');

/** Puts `count` stacks of 10 to 40 frames in `tables`. A higher skew makes `pick` favour the first of a list. */
function syntheticStacks(tables, count) {
  let seed = 1;
  const random = () => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed / 2_147_483_647;
  };
  const pick = (list, skew = 1) => list[Math.floor(random() ** skew * list.length)];
  const place = { column: 1, runningLine: 0, runningColumn: 0 };
  const frames = Array.from({ length: Math.ceil(count / 10) }, (_, at) =>
    tables.frames.intern({ kind: 'optimized', name: `f${at}`, file: `/app/m${at % 200}.js`, line: at + 1, ...place }),
  );
  const extend = (stack, depth) => (depth === 0 ? stack : extend(tables.stacks.push(stack, pick(frames)), depth - 1));
  const trunks = Array.from({ length: Math.ceil(count / 100) }, () => extend(0, 9 + Math.floor(random() * 27)));
  const stacks = Array.from({ length: count }, () => extend(pick(trunks), 1 + Math.floor(random() * 5)));
  return { stacks, pick };
}

/** A process that is always busy at 100 Hz, in `count` stacks, of which a few are hot. */
function syntheticTarget(store, start, count) {
  const tables = new Profile();
  const { stacks, pick } = syntheticStacks(tables, count);
  const labels = ['a', 'b', 'c'].map((zone) =>
    tables.labels.intern({ pid: 7, threadId: 7, threadName: 'main', state: 'OPTIMIZED', zone: [zone] }),
  );
  const described = { pid: 7, interval: 10, states: ['OPTIMIZED'], attributes: { service: 'shop', mode: 'C' } };
  const encoder = new StreamEncoder(tables, { ...blankRecording(), ...described }, start);
  const follower = store.follow(7);
  let now = start;
  /** Lets that many seconds pass, `step` at a time. */
  const run = (seconds, step = 1) => {
    for (let second = 1; second <= seconds; second++, now += 1000) {
      const rows = [];
      for (let sample = 0; sample < 100; sample++) {
        const stack = pick(stacks, 6);
        rows.push(labels[stack % 3], stack, 1, 0);
      }
      encoder.samples({ start: now, end: now + 1000, rows });
      if (second % step !== 0) continue;
      follower.data(encoder.take());
      store.tick(now + 1000);
    }
  };
  return { run };
}

module.exports = { syntheticStacks, syntheticTarget };
