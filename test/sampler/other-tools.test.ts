import { readFileSync } from 'node:fs';
import type { Profiler } from 'node:inspector';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { totalOf, workload } from '../support/cli';
import { holding, js, record } from '../support/record';

async function recordBeside(...nodeFlags: string[]) {
  const recording = await record([...nodeFlags, workload('hot-loop.js')]);
  // The workload uses 500 ms. Taking the other tool's signals for ours would double that.
  const time = totalOf(holding(await recording.mainStacks(), js('repeatFor')));
  expect(time).toBeGreaterThan(425);
  expect(time).toBeLessThan(575);
  return recording;
}

test('beside --cpu-prof, both profiles are whole', async () => {
  const { dir } = await recordBeside('--cpu-prof', '--cpu-prof-name=v8.cpuprofile');
  const { nodes }: Profiler.Profile = JSON.parse(readFileSync(join(dir, 'v8.cpuprofile'), 'utf8'));
  const hot = nodes.filter(({ callFrame }) => ['hotLoop', 'repeatFor'].includes(callFrame.functionName));
  expect(hot.reduce((sum, { hitCount = 0 }) => sum + hitCount, 0)).toBeGreaterThan(60);
});

test('beside --inspect, the inspector listens and the profile is whole', async () => {
  const { stderr } = await recordBeside('--inspect=127.0.0.1:0');
  expect(stderr).toContain('Debugger listening on ws://127.0.0.1:');
});
