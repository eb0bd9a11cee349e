import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Profile } from '../../src/model/profile';
import { StreamDecoder } from '../../src/stream/decoder';
import { ProfileSink } from '../../src/stream/sink';
import { header, TestProducer } from '../support/stream';

function decode(bytes: Buffer, step = bytes.length) {
  const profile = new Profile();
  const decoder = new StreamDecoder(new ProfileSink(profile), 'input');
  for (let at = 0; at < bytes.length; at += step) decoder.push(bytes.subarray(at, at + step));
  decoder.end();
  return profile;
}

const producer = new TestProducer();
// Powers of two, so that a total tells which chunks were read.
const chunks = [1, 2, 4].map((weight) => producer.sample(['main', `f${weight}`], weight).chunk());
const whole = Buffer.concat([header(), ...chunks, producer.end().chunk()]);
const chunkEnds = chunks.map((_, index) => Buffer.concat([header(), ...chunks.slice(0, index + 1)]).length);

test('how the bytes are split makes no difference', () => {
  const expected = [...decode(whole).entries()];
  expect(expected.map(({ value }) => value)).toEqual([1, 2, 4]);
  for (let step = 1; step < 80; step++) expect([...decode(whole, step).entries()]).toEqual(expected);
});

test('a cut at any byte keeps every whole chunk, and warns', () => {
  for (let length = header().length + 1; length < whole.length; length++) {
    const profile = decode(whole.subarray(0, length));
    expect(profile.total()).toBe(2 ** chunkEnds.filter((end) => end <= length).length - 1);
    expect(profile.warnings).not.toEqual([]);
  }
});

test('a flipped bit at any byte costs the one chunk that holds it, and warns', () => {
  for (let at = header().length; at < chunkEnds[2]; at++) {
    for (const bit of [0x01, 0x80]) {
      const damaged = Buffer.from(whole);
      damaged[at] ^= bit;
      const profile = decode(damaged, 7);
      expect(profile.total()).toBe(7 - 2 ** chunkEnds.findIndex((end) => at < end));
      expect(profile.warnings).not.toEqual([]);
    }
  }
});

test('a reset forgets the definitions before it', () => {
  const bytes = Buffer.concat([header(), new TestProducer().sample(['a']).reset().repeat(2).end().chunk()]);
  expect([...decode(bytes).entries()].map(({ frames }) => frames[0].name)).toEqual(['a', '[lost]']);
});

test('nonsense under a good checksum does not stop the reader', () => {
  const record = fc.tuple(fc.nat(18), fc.array(fc.oneof(fc.nat(5), fc.maxSafeNat(), fc.string())));
  fc.assert(
    fc.property(fc.array(record), (records) => {
      const nonsense = new TestProducer(200);
      for (const [tag, fields] of records) nonsense.record(tag, ...fields);
      const profile = decode(Buffer.concat([header(), nonsense.chunk(), whole]));
      expect([...profile.entries()].filter(({ frames }) => frames[0]?.name === 'main')).toHaveLength(3);
    }),
  );
});
