import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { profctlOutput, ROOT, run } from '../support/cli';
import { useCompiler } from '../support/compile';

const ROUNDS = 8;
const compile = useCompiler();
const sources = readdirSync(join(ROOT, 'native/core'), { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.cpp'))
  .map((name) => `native/core/${name}`);

test.concurrent.for(['address,undefined', 'thread'])(
  'the core records cleanly under -fsanitize=%s',
  { timeout: 900_000 },
  async (sanitizers) => {
    const flags = ['-O0', '-g1', '-pthread', `-fsanitize=${sanitizers}`, '-fno-sanitize-recover=all'];
    const driver = await compile(sanitizers, [...flags, 'test/native/core_driver.cpp', ...sources]);
    const path = `${driver}.bin`;
    // ThreadSanitizer does not know where a newer kernel's random addresses may fall.
    const { status, stdout, stderr } = await run('setarch', ['--addr-no-randomize', driver, path, String(ROUNDS)]);
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });

    const recordings = stdout
      .trim()
      .split('\n')
      .map((line) => line.split(' ').map(Number));
    const { samples, memory } = JSON.parse(await profctlOutput(['report', path, '--json']));
    expect(recordings).toHaveLength(ROUNDS);
    expect([samples, memory.allocated]).toEqual(recordings.at(-1));
  },
);
