import { randomUUID } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { Endpoint } from '../../src/daemon/push/endpoint';
import { seriesLabels, zoneWithinLimit } from '../../src/daemon/push/labels';
import { PeriodSink } from '../../src/daemon/push/period-sink';
import { PushQueue, QUEUE_LIMITS } from '../../src/daemon/push/queue';
import { splitBatch } from '../../src/daemon/push/split';
import { UNKNOWN_LABELS } from '../../src/formats/foreign';
import { SourceMaps } from '../../src/formats/source-maps';
import { markerFrame } from '../../src/model/frame';
import { blankRecording } from '../../src/model/recording';
import { PATIENCE } from '../control/support';
import { mockPyroscope } from './mock-pyroscope';

const SAMPLES = 'process_cpu:samples:count:cpu:nanoseconds';

async function rig(limits = {}, attributes = {}) {
  const mock = await mockPyroscope();
  const quick = { ...QUEUE_LIMITS, firstWait: 10, longestWait: 400, ...limits };
  const queue = new PushQueue(new Endpoint(mock.url, {}), () => {}, quick);
  onTestFinished(() => queue.close(0));
  const warnings: string[] = [];
  const sink = new PeriodSink(new SourceMaps(() => {}), (batch) => {
    const labels = seriesLabels(batch.recording, batch.metric, {}, (message) => warnings.push(message));
    for (const { pprof, time } of splitBatch(batch))
      queue.add({ id: randomUUID(), labels, pprof: gzipSync(pprof), time });
  });
  const recording = { ...blankRecording(), pid: 7, interval: 10, attributes };
  const place = (name: string, zone: string[] = []) => ({
    labels: sink.labels({ ...UNKNOWN_LABELS, zone }),
    stack: sink.stack(0, sink.frame(markerFrame(name))),
  });
  const sample = (name: string, weight: number, zone?: string[]) => {
    const { labels, stack } = place(name, zone);
    sink.sample(recording, 0, labels, stack, weight);
  };
  const push = (weight: number, service = 'shop') => {
    Object.assign(attributes, { service });
    sample('work', weight);
    sink.flush();
  };
  const drained = () => expect.poll(() => queue.status.queued, PATIENCE).toBe(0);
  return { mock, queue, sink, recording, warnings, place, sample, push, drained };
}

test('429, 5xx and 408 are retried, after the time that the server asks for', async () => {
  const { mock, queue, push, drained } = await rig();
  mock.faults.push({ status: 429, headers: { 'retry-after': '1' } }, ...[503, 500, 408].map((status) => ({ status })));
  push(5);
  await drained();
  expect(mock.total(SAMPLES)).toBe(5);
  expect(queue.status).toMatchObject({ sent: 1, retried: 4, rejected: 0, failure: null, queuedBytes: 0 });
  const gaps = mock.requests.slice(1).map(({ time }, at) => time - mock.requests[at].time);
  expect(gaps[0]).toBeGreaterThan(990);
  expect(gaps[3]).toBeGreaterThan(38);
  expect(new Set(mock.requests.map(({ body }) => body)).size).toBe(1);
});

test('a hang and a refused connection lose nothing', async () => {
  const { mock, queue, push } = await rig({ timeout: 1500 });
  mock.faults.push('hang', 'hang');
  push(1);
  await expect.poll(() => queue.status.failure, PATIENCE).toBe('no answer in 1.5 s');
  mock.stop();
  mock.faults.length = 0;
  push(2);
  await expect.poll(() => queue.status.failure, PATIENCE).toContain('ECONNREFUSED');
  await mock.resume();
  await expect.poll(() => queue.status.sent, PATIENCE).toBe(2);
  expect(mock.total(SAMPLES)).toBe(3);
});

test.each([
  { status: 400, message: 'bad\nprofile' },
  { status: 401 },
  { status: 413 },
  { status: 307, headers: { location: '/elsewhere' } },
  { status: 200, headers: { 'content-type': 'text/html' } },
])('$status is counted, and not retried', async (fault) => {
  const { mock, queue, push, drained } = await rig();
  mock.faults.push(fault);
  push(1);
  await drained();
  expect(queue.status).toMatchObject({ rejected: 1, sent: 0 });
  expect(queue.status.failure).toMatch(new RegExp(`^HTTP ${fault.status}.*$`));
  expect(mock.requests).toHaveLength(1);
});

test('a profile that always gets 500 holds up no other, and is given up', async () => {
  const { mock, queue, push } = await rig();
  mock.rules.poison = 'poison';
  push(100, 'poison');
  let good = 0;
  while (queue.status.rejected === 0) {
    push(1);
    good++;
    await expect.poll(() => queue.status.sent, PATIENCE).toBe(good);
  }
  expect(mock.total(SAMPLES)).toBe(good);
  expect(queue.status.queued).toBe(0);
});

test('a full queue drops the oldest, and counts them', async () => {
  const { mock, queue, push, drained } = await rig({ bytes: 10_000 });
  for (let weight = 1; weight <= 50; weight++) push(weight);
  expect(queue.status.queuedBytes).toBeLessThanOrEqual(10_000);
  await drained();
  expect(queue.status).toMatchObject({ sent: 8, dropped: 42 });
  // The first was already on its way.
  expect(mock.select(SAMPLES).map(({ value }) => value)).toEqual([1, 44, 45, 46, 47, 48, 49, 50]);
});

test('what the server would find too old is dropped', async () => {
  const { mock, queue, drained } = await rig();
  queue.add({ id: randomUUID(), labels: {}, pprof: Buffer.alloc(1), time: Date.now() - 3_600_000 });
  await drained();
  expect([queue.status.dropped, mock.requests.length]).toEqual([1, 0]);
});

test.each([
  ['entries', 33_000, 1],
  ['bytes', 1000, 5000],
])('a profile with too many %s is split, and keeps its totals', async (_, count, length) => {
  const { mock, sink, sample, drained } = await rig();
  for (let at = 0; at < count; at++) sample(`${at >> 1}`.padEnd(length, 'x'), 3, at % 2 ? ['a', 'b'] : []);
  sink.flush();
  await drained();
  expect(mock.violations).toEqual([]);
  expect(mock.requests.length).toBeGreaterThan(2);
  expect(new Set(mock.select(SAMPLES).map(({ time }) => time)).size).toBe(mock.requests.length);
  expect([mock.total(SAMPLES, { zone: 'a > b' }), mock.total(SAMPLES, { zone: '' })]).toEqual([
    1.5 * count,
    1.5 * count,
  ]);
});

test('allocations are deltas and live memory is current, across a compaction and a gap', async () => {
  const { mock, sink, recording, place, drained } = await rig({}, { memory: 'sampled' });
  for (let at = 0; at < 60_000; at++) place(`unused ${at}`);
  const [first, second] = [1000, 500].map((weight) => ({
    ...place('make', ['z']),
    born: 0,
    size: 100,
    weight,
    offHeap: false,
  }));
  sink.allocation(recording, first);
  sink.allocation(recording, second);
  sink.flush();
  sink.compact((mover) =>
    Object.assign(first, { stack: mover.stack(first.stack), labels: mover.labels(first.labels) }),
  );
  expect(first.stack).toBe(1);
  sink.free(recording, 0, first);
  sink.flush();
  sink.gap(recording);
  sink.end(recording);
  await drained();
  const values = (type: string) => mock.select(`memory:${type}`, { zone: 'z' }).map(({ value }) => value);
  expect(['alloc_space', 'alloc_objects', 'inuse_space', 'inuse_objects'].map(values)).toEqual([
    [1500],
    [15],
    [1500, 500],
    [15, 5],
  ]);
});

test('labels past the limits cost no profile, and the wall clock has its own name', async () => {
  const labels = `pid=1,host=web1,long=${'é'.repeat(2000)},${Array.from({ length: 40 }, (_, at) => `k${at}=v`)}`;
  const { mock, sink, sample, drained, warnings } = await rig({}, { labels, clock: 'wall' });
  sample('work', 2, ['€'.repeat(1000)]);
  sink.flush();
  await drained();
  expect(mock.total('wall:wall:nanoseconds:wall:nanoseconds', { pid: '7', host: 'web1' })).toBe(20e6);
  expect(zoneWithinLimit(['€'.repeat(1000)])).toEqual(['€'.repeat(682)]);
  expect(warnings).toEqual([expect.stringContaining('some labels')]);
});
