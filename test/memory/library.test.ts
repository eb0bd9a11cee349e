import { join } from 'node:path';
import { expect, test } from 'vitest';
import { project } from '../library/project';
import { profctlOutput, ROOT } from '../support/cli';
import { bytesIn, expectAbout, expectKnownSizes, reportOf, SITES, WASTED } from './support';

const REQUIRE = `const { memprof, sysprof } = require('profctl'); ${SITES}`;
const IMPORT = `import { memprof } from 'profctl'; import { createRequire } from 'node:module';
  const require = createRequire(import.meta.url); ${SITES}`;

test.each([
  ['app.mjs', IMPORT],
  ['app.cjs', REQUIRE],
])('%s records memory alone', async (name, head) => {
  const app = project({
    [name]: `${head} memprof.start('memprof.bin', { interval: 65536 }); keepAndWaste(); memprof.stop(); keepArrays();`,
  });
  await app.node(name);
  const path = join(app.dir, 'memprof.bin');
  await expectKnownSizes(path);
  expect(await reportOf(path)).toMatchObject({ samples: 0, complete: true });
  expect(await profctlOutput(['parse', path])).toContain('HEAP SUMMARY');
});

test('sysprof and memprof run at once, and each stops only its own recording', async () => {
  const app = project();
  const script = `${REQUIRE}
    sysprof.start({ interval: 1 }); memprof.start('memprof.bin');
    while (sysprof.report().samples < 20);
    sysprof.stop(); keepAndWaste(); console.log(sysprof.report().samples);
    sysprof.start({ path: 'second.bin' }); memprof.stop(); sysprof.stop();`;
  const samples = Number(await app.node('-e', script));
  expect(await app.report()).toMatchObject({ samples, complete: true });
  expectAbout((await bytesIn(join(app.dir, 'memprof.bin'))).allocated('makeGarbage'), WASTED);
});

test('sysprof records memory too, after many short recordings', async () => {
  const app = project();
  const script = `${REQUIRE}
    for (let i = 0; i < 20; i++) { memprof.start('short.bin', { interval: 1024 }); makeGarbage(); memprof.stop(); }
    sysprof.start({ interval: 1, memory: true, memoryInterval: 65536 }); keepAndWaste(); sysprof.stop();`;
  await app.node('-e', script);
  await expectKnownSizes(join(app.dir, 'sysprof.bin'));
  expect((await app.report()).samples).toBeGreaterThan(0);
});

test('failures have codes, and leave the profiler usable', async () => {
  const steps = [
    ['memprof.stop()', 'NOT_RUNNING'],
    ['memprof.start()', 'INVALID_OPTION'],
    ["memprof.start('')", 'INVALID_OPTION'],
    ["memprof.start('a.bin', 4096)", 'INVALID_OPTION'],
    ["memprof.start('a.bin', { interval: 10 })", 'INVALID_OPTION'],
    ["sysprof.start({ memory: 'yes' })", 'INVALID_OPTION'],
    ["memprof.start('missing/a.bin')", 'IO'],
    ["memprof.start('a.bin')", 'ok'],
    ["memprof.start('b.bin')", 'RUNNING'],
    ['sysprof.start({ memory: true })', 'RUNNING'],
    ['sysprof.stop()', 'NOT_RUNNING'],
    ['memprof.stop()', 'ok'],
    ['sysprof.start({ memory: true })', 'ok'],
    ["memprof.start('b.bin')", 'RUNNING'],
    ['memprof.stop()', 'NOT_RUNNING'],
    ['sysprof.stop()', 'ok'],
  ];
  const attempts = steps.map(([step]) => `try { ${step}; console.log('ok') } catch ({ code }) { console.log(code) }`);
  const codes = (await project().node('-e', REQUIRE + attempts.join('\n'))).replaceAll('ERR_PROFCTL_', '').split('\n');
  expect(steps.map(([step], index) => [step, codes[index]])).toEqual(steps);
});

test('the types hold for import and require', async () => {
  const source = `import { memprof, type MemprofOptions, sysprof } from 'profctl';
    const options: MemprofOptions = { interval: 4096 };
    memprof.start('memprof.bin', options); memprof.stop(); sysprof.start({ memory: true });
    // @ts-expect-error
    memprof.start();`;
  const app = project({ 'a.mts': source, 'b.cts': source });
  const flags = ['--noEmit', '--strict', '--module', 'node16', '--target', 'es2022'];
  expect(await app.node(join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags, 'a.mts', 'b.cts')).toBe('');
});
