import { expect, test } from 'vitest';
import { shareOf, totalOf, workload } from '../support/cli';
import { holding, js, reachesRoot, record } from '../support/record';

const DESCEND = js('descend');
const depthOf = (frames: string[]) => frames.filter((frame) => DESCEND.test(frame)).length;

async function stacksBelow(depth: number) {
  const recording = await record([workload('deep-stack.js'), String(depth), '400']);
  const stacks = holding(await recording.mainStacks(), js('atTheBottom'));
  expect(totalOf(stacks)).toBeGreaterThan(250);
  return stacks;
}

test('a stack of 2,048 calls is whole', async () => {
  const stacks = await stacksBelow(2048);
  expect(shareOf(stacks, (frames) => reachesRoot(frames) && depthOf(frames) === 2048)).toBeGreaterThan(0.98);
  expect(holding(stacks, /^\[truncated\]$/)).toEqual([]);
});

test('beyond 4,096 frames the leaf end is kept, and a marker stands for the rest', async () => {
  const stacks = await stacksBelow(6000);
  const isCut = (frames: string[]) => frames[0] === '[truncated]' && depthOf(frames) > 4000 && depthOf(frames) < 4096;
  expect(shareOf(stacks, isCut)).toBeGreaterThan(0.98);
});
