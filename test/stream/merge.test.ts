import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { profctl, profctlOutput } from '../support/cli';
import { header, saveBytes, TestProducer } from '../support/stream';

test('processes that share a file keep their own ids', async () => {
  const [one, two] = [new TestProducer(1), new TestProducer(2)];
  const parts = [one.sample(['a']).chunk(), two.sample(['b']).chunk(), one.repeat(2).end().chunk(), two.end().chunk()];
  expect(await profctlOutput(['parse', saveBytes(header(), ...parts)])).toBe('a 3\nb 1\n');
});

test('a file joined to itself counts twice', async () => {
  const bytes = readFileSync(new TestProducer().sample(['a'], 3).save());
  expect(await profctl(['parse', saveBytes(bytes, bytes)])).toMatchObject({ stdout: 'a 6\n', stderr: '' });
});

test('recordings at different intervals keep their times', async () => {
  const files = [new TestProducer(1, 10).sample(['a'], 3).save(), new TestProducer(2, 4).sample(['b'], 5).save()];
  const { stdout, stderr } = await profctl(['parse', ...files]);
  expect(stdout).toBe('a 15\nb 10\n');
  expect(stderr).toContain('units of 2 ms');
});
