import { join } from 'node:path';
import { expect, test } from 'vitest';
import { profctlOutput, tempDir, totalOf } from '../support/cli';
import { holding, inOrder } from '../support/record';
import { JIT_MODES, lineOf, lua, recordLua, runLua, script, sum } from './record-lua';

const COUNT = 5000;
const EMPTY_TABLE = 64;
const EVENTS = /^(.+): (\d+) events\t\+(\d+)B\t-(\d+)B\n(?:\tOverrides:\n((?:\t\t.+\n)+))?/gm;

async function memprofOf(path: string) {
  const text = await profctlOutput(['parse', path, '--format', 'memprof']);
  const [, ...sections] = text.split(/^(?:ALLOCATIONS|REALLOCATIONS|DEALLOCATIONS|HEAP SUMMARY:)\n/m);
  const [allocations, reallocations, frees] = sections
    .slice(0, 3)
    .map((section) =>
      Object.fromEntries(
        [...section.matchAll(EVENTS)].map(([, site, count, gained, lost, overrides]) => [
          site,
          { count: +count, gained: +gained, lost: +lost, overrides: overrides?.trim().split(/\n\t*/) ?? [] },
        ]),
      ),
    );
  const holders = [...sections[3].matchAll(/^(.+) holds (\d+)B: (\d+) allocs, (\d+) frees$/gm)];
  const held = Object.fromEntries(holders.map(([, site, bytes]) => [site, +bytes]));
  return { allocations, reallocations, frees, held };
}

const siteIn = (name: string) => (mark: string) => `@${script(name)}:${lineOf(name, `-- ${mark}`)}`;

test.each(JIT_MODES)('every event is counted at its line, and the heap balances (%s)', async (jit) => {
  const dir = tempDir();
  const { status, stdout, stderr } = await runLua([jit, script('known-allocations.lua')], dir);
  expect(status, stderr).toBe(0);
  const { allocations, reallocations, frees, held } = await memprofOf(join(dir, 'memprof.bin'));
  const site = siteIn('known-allocations.lua');

  const expected = {
    'kept tables': COUNT,
    'kept cdata': COUNT,
    'strings from a builtin': COUNT,
    'in a coroutine': COUNT,
    garbage: 2 * COUNT,
  };
  for (const [mark, count] of Object.entries(expected)) {
    // On a trace the line is that of the last snapshot, which may be the head of the loop.
    const loopHead = site(mark).replace(/\d+$/, (line) => String(Number(line) - 1));
    const lines = jit === '-joff' ? [site(mark)] : [site(mark), loopHead];
    const found = sum(lines.map((line) => allocations[line]?.count ?? 0));
    // Formatting also needs a buffer, and a string table that grows.
    const extra = mark.startsWith('strings') ? 10 : 0;
    expect.soft(found, mark).toBeGreaterThanOrEqual(count);
    expect.soft(found, mark).toBeLessThanOrEqual(count + extra);
  }

  const events = [allocations, reallocations, frees].flatMap((section) => Object.values(section));
  expect(sum(events.map(({ gained, lost }) => gained - lost))).toBe(Number(stdout));
  // The summary leaves out the few blocks that are older than the recording and were freed in it.
  expect(Math.abs(sum(Object.values(held)) / Number(stdout) - 1)).toBeLessThan(0.05);
  if (jit === '-jon') return;

  expect(held[site('kept tables')]).toBe(COUNT * EMPTY_TABLE);
  expect(held[site('garbage')]).toBeUndefined();
  expect(reallocations[site('growth')]).toMatchObject({ count: 8, overrides: [site('growth')] });
  expect(Object.values(frees).flatMap(({ overrides }) => overrides)).toContain(site('garbage'));
});

test('--no-inline charges an allocation on a trace to the inlined function that makes it', async () => {
  const { path } = await recordLua([script('inlined-arithmetic.lua')], { flags: ['--memory', '--no-inline'] });
  const { allocations } = await memprofOf(path);
  expect(allocations[siteIn('inlined-arithmetic.lua')('inlined allocation')]?.count).toBe(COUNT);
});

test.each(JIT_MODES)('--metric alloc and live have whole stacks with about the true bytes (%s)', async (jit) => {
  const recording = await recordLua([jit, script('keep-and-waste.lua')], {
    flags: ['--memory', '--memory-interval', '16k'],
  });
  const [allocated, live] = await Promise.all(['alloc', 'live'].map((metric) => recording.stacks('--metric', metric)));
  const megabytes = (stacks: typeof live, name: string) =>
    totalOf(stacks.filter(({ frames }) => inOrder(/^lua_pcall$/, lua('work'), lua(name))(frames))) / 1e6;

  expect(Math.abs(megabytes(allocated, 'keep') - 20)).toBeLessThan(4);
  expect(Math.abs(megabytes(allocated, 'waste') - 200)).toBeLessThan(20);
  expect(Math.abs(megabytes(live, 'keep') - 20)).toBeLessThan(4);
  expect(totalOf(holding(live, lua('waste')))).toBeLessThan(1e5);
});
