import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run } from '../support/cli';

// LuaJIT's other cases are in test/luajit/stress.test.ts.
test.concurrent.each([
  { cases: "Node's hazards and endings", only: '^node/(?!spawning|segfault)\\w+$', runs: 10 },
  { cases: 'a large process, races and crashes', only: 'spawning|races|segfault', runs: 11 },
])('$cases go as they do without a profiler', async ({ only, runs }) => {
  const soak = [join(import.meta.dirname, 'main.js'), '1s', '--seed', '1', '--only', only];
  const { status, stdout, stderr } = await run(process.execPath, soak);
  expect(status, stdout + stderr).toBe(0);
  expect(stdout).toMatch(new RegExp(`^${runs} runs in \\d+ s, 0 failed`, 'm'));
  expect(Number(/^(\d+) samples/m.exec(stdout)?.[1])).toBeGreaterThan(1000);
});
