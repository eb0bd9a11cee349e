import { expect, test } from 'vitest';
import { profctl } from '../support/cli';
import { header, saveBytes, TestProducer } from '../support/stream';

const parse = (...parts: Buffer[]) => profctl(['parse', saveBytes(...parts)]);

function threeChunks() {
  const producer = new TestProducer();
  return [
    producer.sample(['a'], 1).chunk(),
    producer.sample(['b'], 2).chunk(),
    producer.sample(['c'], 4).end().chunk(),
  ];
}

test('a whole file gives no warning', async () => {
  expect(await parse(header(), ...threeChunks())).toMatchObject({ status: 0, stdout: 'a 1\nb 2\nc 4\n', stderr: '' });
});

test('a file cut inside a chunk keeps the chunks before it, with a warning', async () => {
  const [a, b, c] = threeChunks();
  const result = await parse(header(), a, b, c.subarray(0, 20));
  expect(result).toMatchObject({ status: 0, stdout: 'a 1\nb 2\n' });
  expect(result.stderr).toContain('skipped the last 20 bytes');
  expect(result.stderr).toContain('no clean end for process 100');
});

test('a damaged chunk costs only its own samples', async () => {
  const [a, b, c] = threeChunks();
  b[20] ^= 1;
  const result = await parse(header(), a, b, c);
  expect(result).toMatchObject({ status: 0, stdout: 'a 1\nc 4\n' });
  expect(result.stderr).toContain(`skipped ${b.length} damaged bytes`);
  expect(result.stderr).toContain('1 chunk of the recording went missing');
});

test('samples whose stack was in a lost chunk still count', async () => {
  const producer = new TestProducer();
  const first = producer.chunk();
  producer.sample(['gone']).chunk();
  const result = await parse(header(), first, producer.repeat(5).end().chunk());
  expect(result.stdout).toBe('[lost] 5\n');
  expect(result.stderr).toContain('some definitions are missing');
});

test('unknown records are skipped in silence, and malformed ones with a warning', async () => {
  const unknown = await parse(header(), new TestProducer().record(99, 'future').sample(['a']).end().chunk());
  expect(unknown).toMatchObject({ stdout: 'a 1\n', stderr: '' });
  const malformed = await parse(header(), new TestProducer().record(4, 1).sample(['a']).end().chunk());
  expect(malformed).toMatchObject({ stdout: 'a 1\n', stderr: expect.stringContaining('1 malformed record') });
});

test('a header alone is an empty recording, and says why', async () => {
  expect(await parse(header())).toMatchObject({ status: 0, stdout: '', stderr: expect.stringContaining('is empty') });
});

test.each([
  ['is empty', Buffer.alloc(0)],
  ['ends inside its header', header().subarray(0, 10)],
  ['is not a profctl recording', Buffer.from('some text, long enough for a header\n')],
  ['has format version 2', header(2)],
])('a file that %s is refused in one line', async (cause, bytes) => {
  const stderr = expect.stringMatching(new RegExp(`^profctl: .*profile.bin ${cause}.*\n$`));
  expect(await parse(bytes)).toMatchObject({ status: 1, stdout: '', stderr });
});
