// Other projects' files, which are not in this repository. PROFCTL_CORPUS names their folder.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseFolded, profctlOutput, totalOf } from '../support/cli';

const CORPUS = process.env.PROFCTL_CORPUS ?? '';
const folded = (name: string, ...flags: string[]) => profctlOutput(['parse', join(CORPUS, name), ...flags]);

describe.skipIf(!CORPUS)('files written by other tools', () => {
  test.each(['crlf', 'utf16-le', 'utf16-be', 'invalid-lines'])(
    '%s.folded reads as a clean file would',
    async (name) => {
      expect(await folded(`${name}.folded`)).toBe('a;b 5\na;b;c 5\na;b;d 4\n');
    },
  );

  test.each([
    ['recursion.folded', [], 10],
    ['vertx.folded', [], 285],
    ['node-perf.folded', [], 2],
    ['two-column-diff.folded', [], 513],
    ['chrome65.cpuprofile', [], 29],
    ['node10-head-tree.cpuprofile', [], 29],
    ['node10.heapprofile', ['--format', 'folded'], 525_704],
    ['go-cpu.pprof', [], 150],
    ['non-packed.pprof', [], 1],
    ['react-pprof.pprof', [], 16],
    ['datadog-test.pprof', ['--metric', 'cpu-samples'], 127_798],
  ])('%s %j has its known total', async (name, flags, total) => {
    expect(totalOf(parseFolded(await folded(name, ...flags)))).toBe(total);
  });
});
