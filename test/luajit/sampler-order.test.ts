import { expect, test } from 'vitest';
import { type FoldedStack, shareOf, totalOf } from '../support/cli';
import { adjacent, holding, inOrder, reachesRoot } from '../support/record';
import { JIT_MODES, lua, recordLua, script, useCCompiler } from './record-lua';

const compile = useCCompiler();
const moduleWith = (spin: string) => compile(`${spin}.so`, 'c_module.c', ['-shared', '-fPIC', `-DSPIN=${spin}`]);

/** Frames that must appear in this order. The names stand for Lua functions, and no other may come between them. */
const CHAINS: (string | RegExp)[][] = [
  ['sortScene', /^table\.sort$/, 'comparator'],
  ['gsubScene', /^string\.gsub$/, 'replacer'],
  ['pcallScene', /^pcall$/, 'protectedMiddle', /^xpcall$/, 'protectedLeaf'],
  ['metamethodScene', 'onIndex', 'onAdd'],
  ['varargScene', 'varargMiddle', 'varargLeaf'],
  ['ffiScene', /^spin_in_c$/],
  ['qsortScene', /qsort/, 'ffiComparator'],
  ['coroutineScene', /^coroutine\.wrap$/, 'outerBody', /^coroutine\.resume$/, 'innerBody'],
  ['finalizerScene', /^collectgarbage$/, /^lua_gc$/, 'finalizer'],
  ['inliningScene', 'inlinedLeaf'],
];

const patternOf = (link: string | RegExp) => (typeof link === 'string' ? lua(link) : link);
const luaNames = (frames: string[]) => frames.flatMap((frame) => /^(.+) \(.+\.lua(:\d+)?\)/.exec(frame)?.[1] ?? []);

function expectChain(stacks: FoldedStack[], chain: (string | RegExp)[]) {
  const patterns = chain.map(patternOf);
  const names = ['(main chunk)', 'cpu.repeatFor', ...chain.filter((link) => typeof link === 'string')].join();
  const isTrue = (frames: string[]) =>
    reachesRoot(frames) && inOrder(/^lua_pcall$/, ...patterns)(frames) && luaNames(frames).join() === names;
  const atLeaf = holding(stacks, patterns[patterns.length - 1]);
  const wrong = atLeaf.filter(({ frames }) => !isTrue(frames)).sort((a, b) => b.count - a.count);
  expect.soft(totalOf(atLeaf), `${chain}`).toBeGreaterThan(50);
  expect.soft(shareOf(atLeaf, isTrue), `${chain}, but ${wrong[0]?.frames.join(';')}`).toBeGreaterThan(0.97);
}

test.each(JIT_MODES)('Lua and C frames are in true order (%s)', async (jit) => {
  const args = [jit, script('call-chains.lua'), await moduleWith('spin_in_c')];
  const recording = await recordLua(args, { flags: ['--interval', '0.2'] });
  const stacks = await recording.mainStacks();
  for (const chain of CHAINS) expectChain(stacks, chain);
  expect(shareOf(stacks, lua('(main chunk)'))).toBeGreaterThanOrEqual(0.99);

  const annotated = await recording.mainStacks('--annotate', '--split', 'state');
  const collecting = holding(holding(annotated, /^VMST_GC$/), lua('garbageScene'));
  expect(totalOf(collecting)).toBeGreaterThan(20);
  if (jit === '-joff') return expect(holding(annotated, /_\[[ji]\]$/)).toEqual([]);

  expect(shareOf(collecting, /^garbageScene .*_\[j\]$/)).toBeGreaterThan(0.8);
  expect(shareOf(holding(annotated, /^spin_in_c$/), /^ffiScene .*trace \d+.*_\[j\]$/i)).toBeGreaterThan(0.5);
  const isInlined = adjacent(/^inliningScene .*_\[j\]$/, /^inlinedLeaf .*_\[i\]$/);
  expect(shareOf(holding(annotated, lua('inlinedLeaf')), isInlined)).toBeGreaterThan(0.8);
});

test('C modules that are loaded and unloaded during the run keep their own names', async () => {
  const modules = await Promise.all([moduleWith('first_spin'), moduleWith('second_spin')]);
  const stacks = await (await recordLua([script('passing-modules.lua'), ...modules])).mainStacks();
  for (const [own, other] of [
    ['first', 'second'],
    ['second', 'first'],
  ]) {
    const inside = holding(stacks, lua(own));
    expect(shareOf(inside, adjacent(/^call_back$/, new RegExp(`^${own}_spin$`))), own).toBeGreaterThan(0.1);
    expect(shareOf(inside, inOrder(/^call_back$/, lua('calledBack'))), own).toBeGreaterThan(0.1);
    expect(shareOf(inside, new RegExp(`^${other}_spin$`)), own).toBeLessThan(0.02);
  }
});
