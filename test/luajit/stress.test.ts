import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempDir } from '../support/cli';
import { JIT_MODES, reportOf, runLua, runUnder, script } from './record-lua';

const MILLISECONDS = process.env.STRESS_MILLISECONDS ?? '300';
const START = ['start', '--interval', '0.1', '--memory', '--memory-interval', '16k'];

const LOOPS = ['collections', 'errors', 'finalizers', 'coroutines', 'callbacks', 'flushes', 'sleeps'];
const ENDINGS = { close: 0, exit: 3, exitAndClose: 4, uncaught: 1 };
const CASES = [
  ...LOOPS.flatMap((hazard) => JIT_MODES.map((jit) => ({ hazard, jit, status: 0 }))),
  ...Object.entries(ENDINGS).map(([hazard, status]) => ({ hazard, jit: '-jon', status })),
];

test.each(CASES)(
  '$hazard ($jit) at 10 kHz with --memory behaves as in a plain run',
  async ({ hazard, jit, status }) => {
    const dir = tempDir();
    const args = [jit, script('hazards.lua'), hazard];
    const [plain, recorded] = await Promise.all([
      runLua([...args, '0']),
      runUnder(START, [...args, MILLISECONDS], dir),
    ]);
    expect(plain.status, plain.stderr).toBe(status);
    expect(recorded, recorded.stderr).toMatchObject({ status, signal: null, stdout: plain.stdout });
    if (hazard === 'sleeps') expect(recorded.stdout).toBe('0 nil nil\n');

    const report = await reportOf(join(dir, 'sysprof.bin'));
    expect(report.complete).toBe(true);
    const cpuMilliseconds = (report.samples + report.dropped) * report.interval;
    expect(cpuMilliseconds).toBeGreaterThan(Number(MILLISECONDS) / 2);
    // A handler that takes longer than the interval leaves the program no time to finish its last round.
    expect(cpuMilliseconds).toBeLessThan(Number(MILLISECONDS) + 3000);
    expect(report.memory.allocated).toBeGreaterThan(0);
  },
);
