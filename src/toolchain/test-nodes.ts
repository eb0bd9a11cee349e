// `npm run test:nodes [-- MAJOR...]`: runs the tests that depend on V8 under other versions of Node.
import { spawnSync } from 'node:child_process';
import { delimiter, dirname } from 'node:path';
import { buildAddon } from './addon';
import { NODE_MAJORS, nodeOf, RUNNING_MAJOR } from './nodes';
import { PACKAGE_ROOT } from './paths';

const TESTS = [
  'test/sampler/',
  'test/library/zones',
  'test/attach/',
  'test/memory/',
  'test/control/permission',
  'test/portable/rivals',
  'test/reports/source-maps',
];

async function passesOn(major: number): Promise<boolean> {
  const node = await nodeOf(major);
  await buildAddon(node);
  console.log(`\nNode ${major}`);
  const { status } = spawnSync(node, ['node_modules/vitest/vitest.mjs', 'run', ...TESTS], {
    cwd: PACKAGE_ROOT,
    env: { ...process.env, PATH: `${dirname(node)}${delimiter}${process.env.PATH}` },
    stdio: 'inherit',
  });
  return status === 0;
}

async function testOn(majors: readonly number[]): Promise<void> {
  const failed: number[] = [];
  for (const major of majors) if (!(await passesOn(major))) failed.push(major);
  if (failed.length > 0) throw new Error(`tests failed on Node ${failed.join(', ')}`);
}

const given = process.argv.slice(2).map(Number);
// `npm test` covers the running one.
testOn(given.length > 0 ? given : NODE_MAJORS.filter((major) => major !== RUNNING_MAJOR)).catch((error: Error) => {
  console.error(`profctl: ${error.message}`);
  process.exitCode = 1;
});
