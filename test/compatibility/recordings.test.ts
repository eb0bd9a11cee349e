// Users keep their recordings. The files in stream-1 and what is expected of them must never change.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { profctlOutput } from '../support/cli';

const cwd = join(import.meta.dirname, 'stream-1');
const expected = (name: string) => readFileSync(join(cwd, name), 'utf8');

describe.each(['node-cpu', 'node-memory', 'node-packed', 'luajit-cpu', 'luajit-memory', 'luajit-packed'])(
  '%s.bin',
  (name) => {
    const file = `${name}.bin`;

    test('gives the same report, to which fields may be added', async () => {
      const report = JSON.parse(await profctlOutput(['report', file, '--json'], { cwd }));
      expect(report).toMatchObject(JSON.parse(expected(`${name}.report.json`)));
    });

    test('gives the same stacks', async () => {
      const metric = name.endsWith('memory') ? 'live' : 'cpu';
      const stacks = await profctlOutput(['parse', file, '--metric', metric], { cwd });
      expect(stacks).toBe(expected(`${name}.folded`));
    });
  },
);
