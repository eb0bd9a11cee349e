// Input past the limits of docs/limits.md, read with at most 512 MB of memory.
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { expectFailure, NODE, scene } from '../control/support';
import { serve } from '../daemon/support';
import { CLI, run } from '../support/cli';
import { header, saveBytes, TestProducer } from '../support/stream';

const MIB = 2 ** 20;
const text = (content: string) => Buffer.from(content, 'latin1');
const parseCapped = (...parts: Buffer[]) =>
  run('sh', ['-c', 'ulimit -d 500000; exec "$@"', 'sh', NODE, CLI, 'parse', saveBytes(...parts)]);

/** Gzip members may follow one another, so a large file costs little to make. */
const packed = (start: string, mebibyte: Buffer, count: number) => [
  gzipSync(text(start)),
  ...Array(count).fill(gzipSync(mebibyte)),
];
/** It compresses well, but within the limit on that. */
const filler = () =>
  Buffer.concat([text(Array.from({ length: 4000 }, (_, at) => at * at).join('')), Buffer.alloc(MIB, 'x')]);
const tarantool = (rest: string) => text(`ljs\x03\0\0\0\x80ljp\x02\0\0\0${rest}`);

function chainOfStacks() {
  const producer = new TestProducer();
  for (let id = 1; id < 1.1e6; id += 10_000) producer.record(5, id, id - 1, ...Array(10_000).fill(1));
  return [header(), producer.chunk()];
}

/** Each sample adds 31,001 frames to the stack of the one before it, in two bytes for each 31. */
function chainOfCopies() {
  const copies = Array(1000).fill([4 * 31 + 2, 1]);
  const sample = [8 + 2, 1, 1, ...copies.flat(), 4 + 1];
  const producer = new TestProducer();
  for (let id = 2; id < 2e7; id += 31_001) producer.record(18, 0, 0, id, 0, ...sample);
  return [header(), producer.chunk()];
}

test.each<[string, RegExp, () => Buffer[]]>([
  ['large JSON', /more than 256/, () => packed('{"nodes":[{"callFrame":"', filler(), 600)],
  ['large pprof', /more than 256/, () => packed('\x0a\x02\x08\x01\x32\xff\xff\xff\xff\x01', filler(), 600)],
  ['a long line', /over 64 MiB/, () => packed('a;b 1\na;', filler(), 600)],
  ['gzip in gzip', /500 times/, () => [gzipSync(Buffer.concat(packed('PROFCTL\x01', Buffer.alloc(MIB), 10_000)))]],
  ['a deep folded stack', /1,000,000 frames/, () => [text(`${'a;'.repeat(20e6)}b 1\n`)]],
  ['a deep recorded stack', /1,000,000 frames/, chainOfStacks],
  ['a deep stack of copies', /1,000,000 frames/, chainOfCopies],
  [
    'a large pprof record',
    /over 16 MiB/,
    () => [text('\x0a\x02\x08\x01\x12\x80\x80\x80\x10'), Buffer.alloc(32 * MIB, 1)],
  ],
  [
    'false chunk markers',
    /too many damaged/,
    () => [header(), Buffer.alloc(20 * MIB, text('\xf5PC\x9a12345678\0\xff\xff\xff\x07'))],
  ],
])('%s is refused', async (_name, cause, make) => {
  expectFailure(await parseCapped(...make()), cause);
});

test.each([
  ['an endless stack', '\0', /1,000,000 frames/],
  ['an endless name', '\x0b\x01\xff\xff\xff\xff\x0f', /over 16 MiB/],
])('a Tarantool file is read up to %s', async (_name, start, cause) => {
  const { stdout, stderr } = await parseCapped(tarantool(`\0\x01\0${start}`), Buffer.alloc(40 * MIB, 1));
  expect(stderr).toMatch(cause);
  expect(stdout).toMatch(/ 1\n$/);
});

test('scattered ids and endlessly nested zones take little memory', async () => {
  const producer = new TestProducer().sample(['main']);
  for (let id = 1; id < 300_000; id++) producer.record(5, id * 512, 0, 0);
  for (let id = 1; id < 50_000; id++) producer.record(6, id, id - 1, 0);
  const result = await parseCapped(
    header(),
    producer
      .record(8, 0, 0, 0, 299_999 * 512)
      .end()
      .chunk(),
  );
  expect(result).toMatchObject({
    status: 0,
    stdout: '[lost] 1\nmain 1\n',
    stderr: expect.stringContaining('malformed'),
  });
});

test('a request of over 16 MiB is refused, packed or not, and the daemon goes on', async () => {
  const daemon = await serve(scene(), new TestProducer().sample(['main']).save());
  const body = JSON.stringify({ name: 'x'.repeat(17 * MIB) });
  for (const encoding of ['identity', 'gzip']) {
    const headers = { authorization: `Bearer ${daemon.token}`, 'content-encoding': encoding };
    const request = { method: 'POST', headers, body: encoding === 'gzip' ? gzipSync(body) : body };
    expect((await fetch(`${daemon.address.origin}/api/calls`, request)).status).toBe(413);
  }
  expect((await daemon.ask('flame')).total).toBe(1);
});
