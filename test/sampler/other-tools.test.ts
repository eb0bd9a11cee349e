import { readFileSync } from 'node:fs';
import type { Profiler } from 'node:inspector';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { parseFolded, profctlOutput, ROOT, run, shareOf, tempDir, totalOf, workload } from '../support/cli';
import { useCompiler } from '../support/compile';
import { holding, js, reachesRoot, record } from '../support/record';

const compile = useCompiler();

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

describe("another addon's JIT code event handler", () => {
  let addon: string;
  beforeAll(async () => {
    addon = await compile('jit-handler.node', ['-shared', '-fPIC', 'test/workloads/jit_handler_addon.cpp']);
  });

  async function runSteps(steps: string, env = {}) {
    const cwd = tempDir();
    const args = ['--expose-gc', '--stress-compaction', workload('jit-handler-steps.js'), ROOT, addon];
    const { status, signal, stdout, stderr } = await run(process.execPath, [...args, ...steps.split(' ')], {
      cwd,
      env,
    });
    expect(signal ?? status, stderr).toBe(0);
    const stacks = parseFolded(await profctlOutput(['parse', 'sysprof.bin'], { cwd }));
    // The function is compiled, and moved, after all else.
    expect(shareOf(holding(stacks, js('repeat')), js('fresh'))).toBeGreaterThan(0.8);
    const { warnings } = JSON.parse(await profctlOutput(['report', 'sysprof.bin', '--json'], { cwd }));
    return { heard: stdout.trim().split('\n'), warnings };
  }

  test.each([
    ['install compile start compile burn stop compile', ['20 20', '20 20', '20 20']],
    ['start install compile burn compile stop compile', ['20 20', '20 20', '20 20']],
    ['install start remove compile burn stop compile', ['0 0', '0 0']],
    ['install start stop start install compile burn stop compile', ['20 20', '20 20']],
  ])('gets its events, and the recording its names: %s', async (steps, heard) => {
    expect(await runSteps(steps)).toEqual({ heard, warnings: [] });
  });

  test('is not told again of the code that exists', async () => {
    expect((await runSteps('install compile start total burn stop')).heard).toEqual(['20 20', '20']);
  });

  test('is left alone, with a warning, if it is installed again and again', async () => {
    const { heard, warnings } = await runSteps(`start ${'install compile '.repeat(12)}burn stop compile`);
    expect(heard).toEqual(Array(13).fill('20 20'));
    expect(warnings).toContainEqual(expect.stringContaining('could not be shared'));
  });

  test('is left alone on an untested V8', async () => {
    const { heard } = await runSteps('install start compile burn stop compile', { PROFCTL_TEST_NEWEST_V8: '11.2' });
    expect(heard).toEqual(['20 20', '20 20']);
  });
});

test('an untested V8 gets whole stacks of physical frames, no allocations, and a warning of each', async () => {
  const options = { flags: ['--memory'], env: { PROFCTL_TEST_NEWEST_V8: '11.2' } };
  const recording = await record([workload('inlined-calls.js')], options);
  expect(recording.stderr).toMatch(
    /newer than any .* tested on \(11\.2\), so an inlined function counts as its caller/,
  );
  expect(recording.stderr).toMatch(/newer than any .*, so allocations are not recorded/);
  const stacks = await recording.mainStacks('--annotate');
  expect(holding(stacks, /_\[i\]$/)).toEqual([]);
  expect(shareOf(stacks, js('(outermost|repeatFor)'))).toBeGreaterThan(0.6);
  expect(shareOf(stacks, /^\(anonymous\) \(.*inlined-calls\.js:1\)/)).toBeGreaterThan(0.6);
  expect(shareOf(stacks, reachesRoot)).toBeGreaterThan(0.95);
  expect((await recording.report()).memory.allocated).toBe(0);
});
