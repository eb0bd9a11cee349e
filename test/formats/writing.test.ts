import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { Profile } from 'pprof-format';
import { expect, test } from 'vitest';
import { profctl, profctlOutput, tempDir } from '../support/cli';
import { TestProducer } from '../support/stream';
import { HEAPPROFILE, pprof, save } from './foreign-support';

const parse = (...args: string[]) => profctlOutput(['parse', ...args]);
const work = { name: '', kind: 'optimized', file: '/my app.js', line: 2, runningLine: 5 };
const recording = () =>
  new TestProducer()
    .sample(['main', work], 3, 'OPTIMIZED')
    .sample(['main'], 1, 'GC')
    .sample(['main', work], 2, 'OPTIMIZED')
    .sample([], 1)
    .save();

async function convert(file: string, extension: string, ...flags: string[]): Promise<string> {
  const output = join(tempDir(), `out.${extension}`);
  await parse(file, '-o', output, ...flags);
  return output;
}

test.each(['pprof', 'speedscope.json', 'cpuprofile'])('stacks, counts and time survive %s', async (extension) => {
  const fractions = save('a;b 0.25\na;c 1234567890\n');
  for (const file of [recording(), fractions]) {
    const copy = await convert(file, extension);
    expect(readFileSync(copy, 'utf8')).not.toBe(await parse(file));
    expect(await parse(copy)).toBe(await parse(file));
    const [before, after] = await Promise.all([file, copy].map((it) => profctlOutput(['report', it, '--json'])));
    expect(JSON.parse(after).interval).toBe(JSON.parse(before).interval);
  }
});

test.each(['pprof', 'speedscope.json'])('bytes survive %s', async (extension) => {
  const file = save(JSON.stringify(HEAPPROFILE));
  const copy = await convert(file, extension, '--metric', 'live');
  expect(await parse(copy, '--metric', 'live')).toBe(await parse(file, '--metric', 'live'));
});

test('pprof keeps running lines and labels', async () => {
  const file = recording();
  const flags = ['--lines', '--split', 'process,thread,state,zone'];
  expect(await parse(await convert(file, 'pb.gz'), ...flags)).toBe(await parse(file, ...flags));
});

test('pprof has the four memory types', async () => {
  const values = {
    'alloc_objects/count': 5,
    'alloc_space/bytes': 500,
    'inuse_objects/count': 2,
    'inuse_space/bytes': 200,
  };
  const { sampleType, sample, stringTable, defaultSampleType } = Profile.decode(
    gunzipSync(readFileSync(await convert(save(pprof(values)), 'pprof'))),
  );
  const text = (index: number | bigint) => stringTable.strings[Number(index)];
  expect(sampleType.map(({ type, unit }) => `${text(type)}/${text(unit)}`)).toEqual(Object.keys(values));
  expect([sample.map(({ value }) => value), text(defaultSampleType)]).toEqual([[Object.values(values)], 'inuse_space']);
});

test('speedscope and .cpuprofile keep the order of time, within the view', async () => {
  const { profiles, shared } = JSON.parse(await parse(recording(), '--format', 'speedscope', '--guest-only'));
  const leaves = profiles[0].samples.map((path: number[]) => shared.frames[path[path.length - 1]].name);
  expect(leaves).toEqual(['(anonymous)', '[gc]', '(anonymous)', '[no stack]']);
  const { samples, nodes } = JSON.parse(await parse(recording(), '--format', 'cpuprofile'));
  expect(samples).toEqual([3, 3, 3, 2, 3, 3, 4]);
  expect(nodes[2]).toMatchObject({
    callFrame: { url: 'file:///my%20app.js', lineNumber: 1 },
    positionTicks: [{ line: 5, ticks: 5 }],
  });
});

test('.cpuprofile refuses bytes, and leaves the output alone', async () => {
  const output = save('kept', 'out.cpuprofile');
  const { status, stderr } = await profctl(['parse', save(JSON.stringify(HEAPPROFILE)), '-o', output]);
  expect([status, stderr, readFileSync(output, 'utf8')]).toEqual([2, expect.stringContaining('only time'), 'kept']);
});
