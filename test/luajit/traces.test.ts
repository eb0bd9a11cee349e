import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scene } from '../control/support';
import { parseFolded, run, shareOf, workload } from '../support/cli';

const FLAMEGRAPH = '/usr/share/perl5/Devel/NYTProf/flamegraph.pl';

async function recorded() {
  const stage = scene();
  await stage.output('start', '--interval', '1', '--', 'luajit', workload('uncompiled.lua'), '0.6');
  return stage;
}

test('the report says where and why a hot loop is not compiled, and what that costs', async () => {
  const { report, output } = await recorded();
  const { traces, samples, counters } = await report();
  const [worst] = traces.aborts;
  expect(worst.place).toMatch(/^closures \(.*uncompiled\.lua:13\)$/);
  expect(worst.reason).toBe('NYI: bytecode FNEW');
  expect(worst.starts).toContainEqual(expect.stringMatching(/^closures \(.*:12\)$/));
  expect(worst.interpreted / samples).toBeGreaterThan(0.1);
  expect(worst.interpreted).toBeLessThanOrEqual(counters.INTERP + counters.LFUNC + counters.FFUNC);
  expect(traces.aborts.reduce((sum, { count }) => sum + count, 0)).toBe(traces.aborted);
  expect(traces.started).toBe(traces.completed + traces.aborted);

  const text = await output('report', 'sysprof.bin');
  expect(text).toMatch(/place: reason\n +[\d.]+% +\d+ {2}closures .*: NYI: bytecode FNEW/);
  expect(text).toMatch(/Top Lua functions.*\n.*\n.*% {2}(closures|compiled) /);
});

test('trace numbers show only under --annotate, in a form that flamegraph.pl takes', async () => {
  const { cwd, report, output } = await recorded();
  const annotated = await output('parse', 'sysprof.bin', '--annotate');
  expect(shareOf(parseFolded(annotated), /^compiled \(.*:4\) \[trace \d+\]_\[j\]$/)).toBeGreaterThan(0.05);
  expect(await output('parse', 'sysprof.bin', '--lines')).not.toContain('[trace');
  expect((await report()).functions.filter(({ name }) => name === 'compiled')).toHaveLength(1);

  writeFileSync(join(cwd, 'out.folded'), annotated);
  const drawn = await run('perl', [FLAMEGRAPH, 'out.folded'], { cwd });
  expect(drawn.stderr).toBe('');
  expect(drawn.stdout).toMatch(/<title>compiled .*\[trace \d+\]/);
});
