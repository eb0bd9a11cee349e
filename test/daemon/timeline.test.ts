// What takes hours or a lost chunk to show, without the daemon around it.
import { expect, test } from 'vitest';
import { readProfile } from '../../dist/formats/read-profile';
import { answer } from '../../src/model/answer';
import { LIVE_WIDTH, Retention } from '../../src/model/retention';
import { Timeline } from '../../src/model/timeline';
import { restore, serialise, timelineOf } from '../../src/model/timeline-data';
import { keepZone } from '../../src/model/zone-filter';
import { StreamDecoder } from '../../src/stream/decoder';
import { TimelineSink } from '../../src/stream/timeline-sink';
import { header, TestProducer } from '../support/stream';

const MEMORY = { memory: 'sampled', memoryInterval: '1000' };
const site = (name: string) => [{ name, kind: 'interpreted' }];

function follow(limits = { rows: 2000, tables: 8000, closedTracks: 5 }) {
  const timeline = Object.assign(new Timeline(), { live: true });
  const decoder = new StreamDecoder(new TimelineSink(timeline, { width: LIVE_WIDTH }), 'test', true);
  decoder.push(header());
  return { timeline, decoder, retention: new Retention(timeline, (mover) => decoder.move(mover), limits) };
}

/** Each second, `leak` keeps a block and `churn` frees its last one. */
function* seconds(producer: TestProducer, count: number) {
  for (let second = 1; second <= count; second++) {
    const time = second * 1e6;
    producer.allocate(2 * second, site('leak'), { weight: 1000, time, zone: 'kept' });
    producer.allocate(2 * second + 1, site('churn'), { weight: 1000, time });
    yield producer.free([2 * second - 1], time).collect('major', time + 1000);
  }
}

test('ever new names for days take bounded room, and what is held stays known', () => {
  const { timeline, decoder, retention } = follow();
  const producer = new TestProducer(100, 1, { memory: 'sampled' }).allocate(1, ['old'], { weight: 7 });
  let largest = 0;
  for (let minute = 1; minute <= 4000; minute++) {
    const block = { weight: 1, time: minute * 6e7, zone: `zone ${minute}` };
    producer.reset().allocate(minute + 1, ['root', `name ${minute}`], block);
    decoder.push(producer.free(minute > 1 ? [minute] : [], block.time).chunk());
    retention.apply(minute * 6e4);
    largest = Math.max(largest, timeline.tables.frames.values.length, timeline.tables.labels.values.length);
  }
  expect(largest).toBeLessThan(400);
  expect(timeline.tracks[0].alloc.length + timeline.tracks[0].live.length).toBeLessThan(400);
  expect(answer(timeline, 'flame', { metric: 'live' })).toMatchObject({
    names: ['all', 'old', 'root', 'name 4000'],
    value: [8, 7, 1, 1],
  });
});

test('coarsening keeps totals, and ended recordings are released', () => {
  const { timeline, decoder, retention } = follow();
  for (const producer of seconds(new TestProducer(1, 0, MEMORY), 50)) decoder.push(producer.chunk());
  retention.apply(2 * 3_600_000);
  expect([timeline.tracks[0].alloc.length, answer(timeline, 'flame', { metric: 'alloc' }).total]).toEqual([1, 100_000]);
  for (let pid = 2; pid < 50; pid++) decoder.push(new TestProducer(pid).sample(['f']).end().chunk());
  retention.apply(2 * 3_600_000);
  expect(answer(timeline, 'overview', {}).targets.map(({ pid }) => pid)).toEqual([1, 45, 46, 47, 48, 49]);
});

test('frees that were missed do not become leaks', () => {
  const { timeline, decoder } = follow();
  let second = 0;
  for (const producer of seconds(new TestProducer(1, 0, MEMORY), 100)) {
    const chunk = producer.chunk();
    if (++second > 60 || second % 3 !== 0) decoder.push(chunk);
  }
  expect(answer(timeline, 'memory', {}).suspects.map((suspect) => suspect.site)).toEqual(['leak']);
  expect(answer(timeline, 'calls', { metric: 'live', name: 'churn' }).total).toBe(1000);
  expect(answer(timeline, 'overview', {}).warnings.join()).toContain('since a gap');
});

test('a restored timeline answers as the original, and a profile without times answers too', async () => {
  const file = [...seconds(new TestProducer(1, 2, MEMORY).sample(['a', 'b'], 3), 40)][0].save();
  const profile = await readProfile(file, 'order');
  const original = profile.timeline as Timeline;
  expect(original.tracks[0].order).toHaveLength(4);
  const restored = restore(JSON.parse(JSON.stringify(serialise(original))));
  for (const name of ['overview', 'series', 'zones', 'flame', 'functions', 'memory'] as const) {
    expect(answer(restored, name, { metric: 'live' })).toEqual(answer(original, name, { metric: 'live' }));
  }
  expect(answer(restored, 'memory', {}).suspects).toHaveLength(1);
  keepZone(profile, 'kept');
  expect(answer(timelineOf(profile), 'flame', { metric: 'alloc' }).names).toEqual(['all', 'leak']);

  const untimed = timelineOf(await readProfile(file));
  expect([answer(untimed, 'overview', {}).range, answer(untimed, 'series', {}).count]).toEqual([null, 0]);
  expect(answer(untimed, 'flame', { last: 1 }).total).toBe(6);
  expect(answer(untimed, 'flame', { metric: 'live' }).total).toBe(41_000);
});
