import { expect, test } from 'vitest';
import { daemonScene, open, PATIENCE } from '../dashboard/support';
import { workload } from '../support/cli';

test('the page starts a LuaJIT and shows its zones, states and memory; the memprof export owns to sampling', async () => {
  const stage = await daemonScene();
  await stage.run(['luajit', workload('uncompiled.lua'), '600']).printed('ready');
  const { button, zone, panel, frame, frames } = await open(stage.address);
  await panel('Targets').getByLabel('Memory').check();
  await button('Start').click();
  for (const state of ['TRACE', 'LFUNC', 'GC']) await panel('VM states').getByText(state, { exact: true }).waitFor();
  await frame('(main chunk)').getByText('(main chunk) (uncompiled.lua)').waitFor();
  await zone('fast').click();
  await expect.poll(frames, PATIENCE).not.toContain('closures');
  await expect.poll(frames, PATIENCE).toMatch(/^compiled \(.*uncompiled\.lua:4\)$/m);

  await zone('slow').click();
  await button(/^Alloc/).click();
  await panel('GC pauses').getByText('incremental').waitFor();
  await expect.poll(frames, PATIENCE).toContain('closures');

  const { origin, search } = new URL(stage.address);
  const exported = await (await fetch(`${origin}/api/export/memprof${search}`)).text();
  expect(exported).toMatch(/^Estimated from sampled allocations.*\n\nALLOCATIONS\n@.*uncompiled\.lua:13: /);
});
