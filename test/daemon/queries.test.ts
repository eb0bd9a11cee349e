import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { scene } from '../control/support';
import { profctlOutput } from '../support/cli';
import { type TestFrame, TestProducer } from '../support/stream';
import { serve } from './support';

const guest = (name: string, kind = 'interpreted'): TestFrame => ({ name, kind });
const [main, work, tiny] = [guest('main'), guest('work'), guest('tiny', 'inlined')];
const nodesOf = (graph) => graph.name.map((name, at) => `${graph.names[name]} ${graph.value[at]} ${graph.kind[at]}`);

function example() {
  return new TestProducer(100, 2, { memory: 'sampled' })
    .sample(['start', main, work], 500)
    .sample(['start', main, work, work, work], 300)
    .sample(['start', main, work, tiny], 1)
    .sample(['start', main, 'collect'], 199, 'GC')
    .allocate(1, [main, work], { weight: 4000, size: 100, time: 1_000_000, zone: 'a' })
    .allocate(2, [main], { weight: 1000, time: 2_000_000 })
    .free([1], 3_000_000)
    .collect('major', 3_000_000, 2500, [10, 20, 5])
    .save();
}

test('flame graphs are pruned, refined, inverted and searched', async () => {
  const { ask } = await serve(scene(), example());
  const graph = await ask('flame', { width: 100, search: 'TINY' });
  expect(nodesOf(graph).slice(0, 5)).toEqual([
    'all 2000 other',
    'start 2000 host',
    'main 2000 guest',
    'collect 398 gc',
    'work 1602 guest',
  ]);
  expect([graph.names.includes('tiny'), graph.matched]).toEqual([false, 2]);
  expect((await ask('flame', { search: 'work' })).matched).toBe(1602);
  const zoomed = await ask('flame', { width: 100, hideHost: true, focus: ['main', 'work', 'tiny', 'gone'] });
  expect([zoomed.focus, nodesOf(zoomed).at(-1)]).toEqual([3, 'tiny 2 inlined']);
  const inverted = await ask('flame', { width: 100, hideHost: true, bottomUp: true });
  expect(nodesOf(inverted).slice(1, 6)).toEqual([
    '[gc] 398 gc',
    'work 1600 guest',
    'main 398 guest',
    'main 1000 guest',
    'work 600 guest',
  ]);
});

test('recursion counts once in functions and calls', async () => {
  const { ask } = await serve(scene(), example());
  expect((await ask('functions')).functions[0]).toEqual({ name: 'work', kind: 'guest', self: 1600, total: 1602 });
  const { callers, callees } = await ask('calls', { name: 'work' });
  expect(callers.map(({ name, value }) => `${name} ${value}`)).toEqual(['main 1602', 'work 600']);
  expect(callees.map(({ name, value }) => `${name} ${value}`)).toEqual(['work 600', 'tiny 2']);
});

test('ranges, zones and metrics select, and series add up', async () => {
  const { ask } = await serve(scene(), example());
  const total = async (filter) => (await ask('flame', filter)).total;
  expect(await total({ metric: 'alloc' })).toBe(5000);
  expect(await total({ metric: 'alloc', from: 1500, to: 2500 })).toBe(1000);
  expect(await total({ metric: 'live', from: 1500, to: 2500 })).toBe(5000);
  expect(await total({ metric: 'live' })).toBe(1000);
  expect(await total({ metric: 'alloc', zone: ['a'] })).toBe(4000);
  expect(await total({ metric: 'alloc', zone: ['(none)'] })).toBe(1000);
  expect([await total({ pid: 1 }), await total({ thread: 1 }), await total({ thread: 100 })]).toEqual([0, 0, 2000]);
  const sums = (lines) => lines.map(({ name, values }) => `${name} ${values.reduce((a, b) => a + b)}`);
  expect(sums((await ask('series', { points: 7 })).states)).toEqual(['NATIVE 1602', 'GC 398']);
  expect(sums((await ask('series', { metric: 'alloc' })).zones)).toEqual(['a 4000', '(none) 1000']);
  expect((await ask('zones', { metric: 'alloc', zone: ['a'] })).zones).toEqual([
    { path: ['a'], self: 4000, total: 4000 },
    { path: ['(none)'], self: 1000, total: 1000 },
  ]);
  const memory = await ask('memory');
  expect([memory.heapUsed[0], memory.heapUsed.at(-1), memory.pauses.longest]).toEqual([null, 10, 2.5]);
});

test('every format is exported, the text ones as parse writes them', async () => {
  const file = example();
  const { ask, send, text } = await serve(scene(), file);
  const { formats, live } = await ask('overview');
  expect([live, formats]).toEqual([false, expect.arrayContaining(['folded', 'memprof', 'svg', 'html'])]);
  for (const format of formats) {
    const body = Buffer.from(await (await send(`export/${format}`)).arrayBuffer());
    expect(String(format === 'pprof' ? gunzipSync(body) : body)).toContain('work');
  }
  for (const format of ['folded', 'memprof']) {
    expect(await text(`export/${format}`)).toBe(await profctlOutput(['parse', file, '--format', format]));
  }
  expect(await text('export/folded?metric=alloc&zone=a')).toBe('main;work 4000\n');
  expect((await send('export/html')).headers.get('content-disposition')).toContain('attachment');
});

test('a stack 30,000 deep overflows nothing', async () => {
  const frames = Array.from({ length: 30_000 }, (_, depth) => `f${depth % 7}`);
  const { ask, text } = await serve(scene(), new TestProducer().sample(frames).save());
  for (const query of [{}, { bottomUp: true }, { focus: frames }]) {
    expect((await ask('flame', query)).value).toHaveLength(30_001);
  }
  expect((await ask('calls', { name: 'f3' })).total).toBe(1);
  expect(await text('export/folded')).toBe(`${frames.join(';')} 1\n`);
});
