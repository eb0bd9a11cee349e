import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { profctl, profctlOutput, run, tempDir } from '../support/cli';
import { TestProducer } from '../support/stream';

function recording(file = '/srv/app.lua') {
  const at = (name: string, line: number, runningLine: number) => ({
    name,
    kind: 'interpreted',
    file,
    line,
    runningLine,
  });
  const [main, mid] = [at('main', 20, 21), at('mid', 10, 11)];
  return new TestProducer()
    .sample(['start', main, mid, at('leaf', 1, 2)], 60, 'OPTIMIZED')
    .sample(['start', main, at('leaf', 1, 3), 'sin'], 20, 'NATIVE')
    .sample(['start', main, at('', 14, 15)], 18, 'INTERP')
    .sample(['start', main, mid], 2, 'INTERP')
    .save();
}

test.for([
  ['f', '--by function', '80%  leaf|18%  app.lua:14'],
  ['F', '--by module', '80%  app.lua:leaf|18%  app.lua:14'],
  ['lp', '--by line --full-paths', '60%  /srv/app.lua:2|20%  /srv/app.lua:3|18%  /srv/app.lua:15'],
  ['3m20', '--depth 3 --min-percent 20', '60%  leaf < mid < main|20%  leaf < main'],
  ['-2m20', '--depth -2 --min-percent 20', '60%  mid > leaf|20%  main > leaf'],
  ['sm20', '--split --min-percent 20', '80%  leaf|  <- 75%  mid|  <- 25%  main'],
  ['-sm50', '--split --depth -1 --min-percent 50', '60%  mid|  -> 100%  leaf'],
  ['flm20', '--by function,line --min-percent 20', '80%  leaf|  -- 75%  app.lua:2|  -- 25%  app.lua:3'],
  ['vfm50', '--by state,function --min-percent 50', '60%  OPTIMIZED|  -- 100%  leaf'],
  ['fvm20', '--by function,state --min-percent 20', '80%  leaf|  <- 75%  OPTIMIZED|  <- 25%  NATIVE'],
  ['zi1', '--by zone', '100%  (none)'],
  ['rm0', '--raw --min-percent 0', '   80  leaf|   18  app.lua:14|    2  mid'],
  ['G', '--graph', 'main;mid;leaf 60|main;leaf 20|main;app.lua:14 18|main;mid 2'],
])('--jp %s is %s', async ([letters, flags, lines]) => {
  const file = recording();
  const expected = `${lines.replaceAll('|', '\n')}\n`;
  expect(await profctlOutput(['report', file, '--jp', letters])).toBe(expected);
  expect(await profctlOutput(['report', file, ...flags.split(' ')])).toBe(expected);
});

test('source is annotated in excerpts, or whole', async () => {
  const source = join(tempDir(), 'app.lua');
  writeFileSync(source, Array.from({ length: 22 }, (_, at) => `line ${at + 1}\r\n`).join(''));
  const file = recording(source);
  const plain = (...lines: number[]) => lines.map((line) => `      | line ${line}`);
  expect((await profctlOutput(['report', file, '--jp', 'a'])).split('\n')).toEqual([
    ...['', `====== ${source} ======`, '@@ 1 @@', ...plain(1), '  60% | line 2', '  20% | line 3', ...plain(4, 5, 6)],
    ...['@@ 12 @@', ...plain(12, 13, 14), '  18% | line 15', ...plain(16, 17, 18), ''],
  ]);
  const whole = await profctlOutput(['report', file, '--annotate-all', '--raw']);
  expect(whole.match(/ \| /g)).toHaveLength(22);
  expect(whole).toContain('   60 | line 2\n');
});

test('a source that is a pipe is not opened, and its lines keep their shares', async () => {
  const pipe = join(tempDir(), 'app.lua');
  await run('mkfifo', [pipe]);
  const text = await profctlOutput(['report', recording(pipe), '--annotate']);
  expect(text).toContain('  60% | [line 2: cannot annotate: not a regular file]');
});

test.for(['x', '0', 'm', 'vzf', 'sfl'])('--jp %s is wrong usage', async (letters) => {
  const { status, stderr } = await profctl(['report', recording(), '--jp', letters]);
  expect([status, stderr.trim().split('\n').length]).toEqual([2, 1]);
});

test("the overview of another profiler's file claims neither states nor the absence of leaks", async () => {
  expect(await profctlOutput(['report', '-'], { input: 'a;b 0.1\na;c 0.2\n' })).toMatch(
    /^0\.3 samples.*\n\nTop functions/,
  );
  const callFrame = { functionName: 'hoard', url: '', lineNumber: 0, columnNumber: 0 };
  const input = JSON.stringify({
    head: { callFrame, selfSize: 0, children: [{ callFrame, selfSize: 64, children: [] }] },
  });
  expect(await profctlOutput(['report', '-'], { input })).toContain('The file has no times');
});
