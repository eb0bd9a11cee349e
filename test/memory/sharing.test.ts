// V8 has one sampling heap profiler, and the program may want it too.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, run, tempDir, workload } from '../support/cli';
import { useCompiler } from '../support/compile';
import { record } from '../support/record';
import { BUFFERS, bytesIn, expectAbout, expectKnownSizes, FINE, KEPT, reportOf } from './support';

const compile = useCompiler();

// The program's sampler runs from "begin" to "end", and ours from "start" to "stop". Each sees so many of "keep",
// which keeps half of KEPT.
const ORDERS = [
  { steps: 'begin keep start keep stop keep end', theirs: 3, ours: 1 },
  { steps: 'begin start keep end keep stop', theirs: 1, ours: 2 },
  { steps: 'start keep begin keep stop keep end', theirs: 2, ours: 2 },
  { steps: 'start keep begin keep end keep stop', theirs: 1, ours: 3 },
  { steps: 'start keep stop begin keep end', theirs: 1, ours: 1 },
  { steps: 'begin keep start stop start stop start keep stop end', theirs: 2, ours: 1 },
];
const CASES = ['inspector', 'pprof'].flatMap((tool) => ORDERS.map((order) => ({ tool, ...order })));

test.each(CASES)('beside $tool, both samplers are right: $steps', async ({ tool, steps, theirs, ours }) => {
  const cwd = tempDir();
  const args = [workload('heap-sampler-steps.js'), ROOT, tool, ...steps.split(' ')];
  const { status, signal, stdout, stderr } = await run(process.execPath, args, { cwd });
  expect(signal ?? status, stderr).toBe(0);
  expectAbout(Number(stdout), (theirs * KEPT) / 2);
  const path = join(cwd, 'memprof.bin');
  expectAbout((await bytesIn(path)).live('keepArrays'), (ours * KEPT) / 2);
  expect((await reportOf(path)).warnings).toEqual([]);
});

test('beside --heap-prof, both files are right', async () => {
  const flags = ['--heap-prof', '--heap-prof-interval=65536'];
  const { dir, path } = await record([...flags, workload('keep-and-waste.js')], { flags: FINE });
  await expectKnownSizes(path);
  const [file] = readdirSync(dir).filter((name) => name.endsWith('.heapprofile'));
  const bytesOf = (node) => node.children.reduce((sum, child) => sum + bytesOf(child), node.selfSize);
  expectAbout(bytesOf(JSON.parse(readFileSync(join(dir, file), 'utf8')).head), KEPT);
});

test('if the observer has another virtual table, Buffers are recorded, with a warning', async () => {
  const env = { PROFCTL_TEST_SKEW_LAYOUT: '1' };
  const { path, stderr } = await record([workload('keep-and-waste.js')], { flags: FINE, env });
  expect(stderr).toContain('heap sampler is not laid out as expected');
  expectAbout((await bytesIn(path)).live('keepBuffers'), BUFFERS);
});

test("the stop gives the Buffers' allocator its own virtual table back", async () => {
  const addon = await compile('allocator.node', ['-shared', '-fPIC', 'test/workloads/allocator_table_addon.cpp']);
  const program = `const { memprof } = require(${JSON.stringify(ROOT)});
    const { table } = require(${JSON.stringify(addon)});
    const own = table();
    for (const call of ['start', 'stop', 'start', 'stop']) { memprof[call]('memprof.bin'); console.log(table() === own); }`;
  const { stdout } = await run(process.execPath, ['-e', program], { cwd: tempDir() });
  expect(stdout).toBe('false\ntrue\nfalse\ntrue\n');
});
