import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { type FoldedStack, ROOT, shareOf, tempDir, totalOf, workload } from '../support/cli';
import { holding, js, reachesRoot, record, startRecording } from '../support/record';

const UNNAMED = /^\[(unknown|lost|.+\+0x[\da-f]+)\]$/;

const heaviest = (stacks: FoldedStack[]) =>
  stacks
    .toSorted((a, b) => b.count - a.count)
    .slice(0, 10)
    .map(({ frames, count }) => `${count} ${frames[0]} ... ${frames.slice(-4).join(';')}`)
    .join('\n');

function expectWholeAndNamed(recorded: FoldedStack[]) {
  // The profiler's own time is one frame by design, not a walk that broke off.
  const stacks = recorded.filter(({ frames }) => frames.join(';') !== '[profctl]');
  expect(totalOf(stacks)).toBeGreaterThan(500);
  const broken = stacks.filter(({ frames }) => !reachesRoot(frames));
  expect.soft(shareOf(stacks, reachesRoot), heaviest(broken)).toBeGreaterThanOrEqual(0.99);
  expect.soft(shareOf(stacks, UNNAMED), heaviest(holding(stacks, UNNAMED))).toBeLessThan(0.01);
}

test('the TypeScript compiler has whole, named stacks', async () => {
  // Most of the work is checking the standard library's declarations.
  const project = tempDir();
  writeFileSync(join(project, 'tsconfig.json'), '{ "compilerOptions": { "strict": true, "target": "es2022" } }');
  writeFileSync(join(project, 'title.ts'), 'export const title: string = document.title;');
  const recording = await record([join(ROOT, 'node_modules/typescript/bin/tsc'), '--project', project]);
  const stacks = await recording.stacks();
  expectWholeAndNamed(stacks);
  expect(shareOf(stacks, js('checkSourceFile'))).toBeGreaterThan(0.1);
});

test('an express server under load has whole, named stacks', async () => {
  const recording = startRecording([workload('express-server.js')]);
  const { child, printed, result } = recording.running;
  const order = {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ items: Array.from({ length: 100 }, (_, id) => ({ id, name: `item ${id}` })) }),
  };
  try {
    const origin = `http://127.0.0.1:${Number(await printed('\n'))}`;
    const client = async () => {
      for (let round = 0; round < 125; round++) {
        expect(await (await fetch(`${origin}/users/${round}`)).json()).toHaveLength(50);
        expect(await (await fetch(`${origin}/orders`, order)).text()).toHaveLength(64);
      }
    };
    await Promise.all(Array.from({ length: 8 }, client));
  } finally {
    child.stdin.end();
  }
  expect((await result).status).toBe(0);

  const stacks = await recording.stacks();
  expectWholeAndNamed(stacks);
  for (const handler of ['listOrders', 'storeOrder']) expect(shareOf(stacks, js(handler))).toBeGreaterThan(0.02);
});
