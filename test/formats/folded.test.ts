import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { CLI, parseFolded, profctlOutput, run } from '../support/cli';
import { TestProducer } from '../support/stream';

/** From Debian's libdevel-nytprof-perl. */
const FLAMEGRAPH = '/usr/share/perl5/Devel/NYTProf/flamegraph.pl';

describe('views', () => {
  const outer = { name: 'outer', kind: 'optimized', file: 'file:///my%20app.mjs', line: 1, runningLine: 3 };
  const inner = { name: '', kind: 'inlined', file: '/lib.js', line: 7, runningLine: 9 };
  const mixed = () =>
    new TestProducer()
      .sample(['main', outer, inner], 5, 'OPTIMIZED')
      .sample(['main', outer, 'Scavenge'], 2, 'GC')
      .sample(['main'], 1)
      .save();
  const [OUTER, INNER] = ['outer (/my app.mjs:1)', '(anonymous) (/lib.js:7)'];

  test.each([
    ['', ['main 1', `main;${OUTER};${INNER} 5`, `main;${OUTER};Scavenge 2`]],
    [
      '--lines',
      ['main 1', 'main;outer (/my app.mjs:3);(anonymous) (/lib.js:9) 5', 'main;outer (/my app.mjs:3);Scavenge 2'],
    ],
    ['--annotate', ['main 1', `main;${OUTER}_[j];${INNER}_[i] 5`, `main;${OUTER}_[j];Scavenge 2`]],
    ['--guest-only', ['[no guest frame] 1', `${OUTER};${INNER} 5`, `${OUTER};[gc] 2`]],
    [
      '--split state',
      [`VMST_GC;main;${OUTER};Scavenge 2`, 'VMST_NATIVE;main 1', `VMST_OPTIMIZED;main;${OUTER};${INNER} 5`],
    ],
  ])('parse %s', async (flags, lines) => {
    const args = flags.split(' ').filter(Boolean);
    expect(await profctlOutput(['parse', mixed(), ...args])).toBe(`${lines.join('\n')}\n`);
  });

  test('splits nest in the order given, also without a stack', async () => {
    const file = new TestProducer().sample([], 4).save();
    expect(await profctlOutput(['parse', file, '--split', 'process,thread', '--split', 'state'])).toBe(
      'process:100;thread:main;VMST_NATIVE;[no stack] 4\n',
    );
  });
});

describe('awkward names', () => {
  const NAMES = [
    ['a;b', 'a:b'],
    ['two\r\nlines', 'two lines'],
    ['worker 12', 'worker_12'],
    ['version 1.5 ', 'version_1.5'],
    ['tab\t7', 'tab_7'],
    ['42', '42'],
    [' ', '[blank]'],
    ['\u001b[31mred', '[31mred'],
    ['<b>&amp', '<b>&amp'],
    ['größe 日本語', 'größe 日本語'],
  ];
  const awkward = () => NAMES.reduce((made, [name]) => made.sample(['root', name], 10), new TestProducer()).save();

  test('stay one frame each', async () => {
    const lines = NAMES.map(([, shown]) => `root;${shown} 10\n`);
    expect(await profctlOutput(['parse', awkward()])).toBe(lines.sort().join(''));
  });

  test('are merged when they read the same', async () => {
    const file = new TestProducer().sample(['a;b'], 1).sample(['a:b'], 2).save();
    expect(await profctlOutput(['parse', file])).toBe('a:b 3\n');
  });

  test('are all drawn by flamegraph.pl', async () => {
    const { status, stdout, stderr } = await run('perl', [FLAMEGRAPH], {
      input: await profctlOutput(['parse', awkward()]),
    });
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    expect(stdout).toContain('<title>all (100 samples, 100%)');
    expect(stdout.match(/<title>[^<]*\(10 samples, 10\.00%\)/g)).toHaveLength(NAMES.length);
  });
});

const deepFrames = Array.from({ length: 20_000 }, (_, depth) => `function${depth}`);

test('a very deep stack comes out whole', async () => {
  const folded = await profctlOutput(['parse', new TestProducer().sample(deepFrames).save()]);
  expect(parseFolded(folded)).toEqual([{ frames: deepFrames, count: 1 }]);
});

test('a reader that stops early is no failure', async () => {
  const file = new TestProducer().sample(deepFrames).save();
  const script = 'set -o pipefail; "$@" | head -c 9';
  const result = await run('bash', ['-c', script, 'bash', process.execPath, CLI, 'parse', file]);
  expect(result).toMatchObject({ status: 0, stdout: 'function0', stderr: '' });
});

test('-o writes to a file', async () => {
  const file = new TestProducer().sample(['a']).save();
  expect(await profctlOutput(['parse', file, '-o', `${file}.folded`])).toBe('');
  expect(readFileSync(`${file}.folded`, 'utf8')).toBe('a 1\n');
});
