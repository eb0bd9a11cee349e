import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scene } from '../control/support';
import { open, PATIENCE } from '../dashboard/support';
import { ROOT } from '../support/cli';

test.each([
  ['sys_v2_leaf', 'string.gsub'],
  ['mem_v3_leaks', 'mem_v3_leaks.lua'],
])('serve draws %s', async (name, frame) => {
  const path = join(ROOT, `test/formats/tarantool-samples/${name}.bin.gz`);
  const daemon = scene().launch('serve', path, '--port', '0');
  const { frames } = await open((await daemon.printed('\n')).split('\n')[0]);
  await expect.poll(frames, PATIENCE).toContain(frame);
});
