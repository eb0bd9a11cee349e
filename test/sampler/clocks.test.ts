import { expect, test } from 'vitest';
import { useSeccomp } from '../harm/support';
import { run, totalOf, workload } from '../support/cli';
import { UNPRIVILEGED, usePerfTools } from '../support/perf';
import { holding, js, type RecordOptions, record } from '../support/record';

// Wide enough for a busy machine. test/bench/accuracy.js measures the tight figures.
const SHARE_MARGIN = 0.05;
const TOTAL_MARGIN = 0.08;

const perf = usePerfTools();
const seccomp = useSeccomp();

async function bestClock(wrapper: string[] = []) {
  const { stdout, stderr } = await run('env', [...wrapper, perf.probe]);
  expect(stdout, stderr).toMatch(/^(kernel|user|nothing)$/);
  return stdout === 'nothing' ? 'timer' : 'perf';
}

const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

/** Profiles the mixed workload, and checks each function's share and the total against its own measurements. */
async function expectTrueTimes(clock: 'perf' | 'timer' | 'wall', options: RecordOptions = {}) {
  // A thread that competes for a core misses ticks, so the timer cannot resolve turns that last about one tick.
  const turnScale = clock === 'timer' ? '12' : '1';
  const recording = await record([workload('mixed-work.js'), '2000', turnScale], options);
  const [stacks, report] = await Promise.all([recording.mainStacks(), recording.report()]);
  const truth: Record<string, number> = JSON.parse(recording.stdout)[clock === 'wall' ? 'wall' : 'cpu'];
  const names = Object.keys(truth);
  const times = names.map((name) => totalOf(holding(stacks, js(name))) * report.interval);
  const trueTotal = sum(Object.values(truth));

  const comparison = `${times.join(', ')} ms against ${JSON.stringify(truth)}`;
  names.forEach((name, index) => {
    const error = times[index] / sum(times) - truth[name] / trueTotal;
    expect(Math.abs(error), `${name} in ${comparison}`).toBeLessThan(SHARE_MARGIN);
  });
  expect(Math.abs(sum(times) / trueTotal - 1), comparison).toBeLessThan(TOTAL_MARGIN);
  expect(report).toMatchObject({ clock, dropped: 0 });
  return report;
}

test('auto picks the best CPU clock, and its times are true', async () => {
  await expectTrueTimes(await bestClock());
});

test.for([1, 0.1])('perf really samples every %d ms', async (interval, { skip }) => {
  skip((await bestClock()) !== 'perf', 'perf events are refused here');
  const report = await expectTrueTimes('perf', { flags: ['--clock', 'perf', '--interval', String(interval)] });
  expect(report.interval).toBe(interval);
  // Where the kernel's time is hidden, that part comes at the tick rate.
  expect(report.rate * interval).toBeGreaterThan(550);
  expect(report.rate * interval).toBeLessThan(1100);
});

test('system calls are accounted for without privileges', async () => {
  await expectTrueTimes(await bestClock(UNPRIVILEGED), { wrapper: UNPRIVILEGED });
});

test('the timer reports its real rate, and weights make up for the samples it cannot take', async () => {
  const report = await expectTrueTimes('timer', { flags: ['--clock', 'timer', '--interval', '0.1'] });
  // Kernels tick at 100 to 1,000 Hz.
  expect(report.rate).toBeGreaterThan(50);
  expect(report.rate).toBeLessThan(2000);
});

test('the timer takes over where perf events are refused', async () => {
  await expectTrueTimes('timer', { wrapper: seccomp.refusing('perf_event_open') });
});

test('asking for perf where it is refused gives the timer and a warning', async () => {
  const { stderr, report } = await record([workload('hot-loop.js')], {
    wrapper: seccomp.refusing('perf_event_open'),
    flags: ['--clock', 'perf'],
  });
  expect(stderr).toMatch(/perf events were refused.*timer/);
  expect((await report()).clock).toBe('timer');
});

test('the wall clock includes waiting', async () => {
  await expectTrueTimes('wall', { flags: ['--clock', 'wall'] });
});
