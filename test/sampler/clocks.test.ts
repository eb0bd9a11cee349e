import { beforeAll, expect, test } from 'vitest';
import { run, totalOf, workload } from '../support/cli';
import { useCompiler } from '../support/compile';
import { holding, js, type RecordOptions, record } from '../support/record';

// Wide enough for a busy machine. test/bench/accuracy.js measures the tight figures.
const SHARE_MARGIN = 0.05;
const TOTAL_MARGIN = 0.08;
// Perf events look at capabilities, not at the user, and root without them can still read the checkout.
const UNPRIVILEGED = process.getuid?.() === 0 ? ['setpriv', '--bounding-set=-all', '--inh-caps=-all'] : [];

const compile = useCompiler();
let probePerf: string;
let refusePerf: string;
beforeAll(async () => {
  probePerf = await compile('probe-perf', ['test/sampler/probe_perf.cpp']);
  refusePerf = await compile('refuse-perf', ['test/sampler/refuse_perf.cpp']);
});

async function bestClock(wrapper: string[] = []) {
  const { stdout, stderr } = await run('env', [...wrapper, probePerf]);
  expect(stdout, stderr).toMatch(/^(kernel|user|nothing)$/);
  return stdout === 'nothing' ? 'timer' : 'perf';
}

const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

/** Profiles the mixed workload, and checks each function's share and the total against its own measurements. */
async function expectTrueTimes(options: RecordOptions, truthName: 'cpu' | 'wall' = 'cpu') {
  const recording = await record([workload('mixed-work.js'), '2000'], options);
  const [stacks, report] = await Promise.all([recording.mainStacks(), recording.report()]);
  const truth: Record<string, number> = JSON.parse(recording.stdout)[truthName];
  const names = Object.keys(truth);
  const times = names.map((name) => totalOf(holding(stacks, js(name))) * report.interval);
  const trueTotal = sum(Object.values(truth));

  const comparison = `${times.join(', ')} ms against ${JSON.stringify(truth)}`;
  names.forEach((name, index) => {
    const error = times[index] / sum(times) - truth[name] / trueTotal;
    expect(Math.abs(error), `${name} in ${comparison}`).toBeLessThan(SHARE_MARGIN);
  });
  expect(Math.abs(sum(times) / trueTotal - 1), comparison).toBeLessThan(TOTAL_MARGIN);
  expect(report.dropped).toBe(0);
  return { ...report, stderr: recording.stderr };
}

test('auto picks the best CPU clock, and its times are true', async () => {
  expect((await expectTrueTimes({})).clock).toBe(await bestClock());
});

test.for([1, 0.1])('perf really samples every %d ms', async (interval, { skip }) => {
  skip((await bestClock()) !== 'perf', 'perf events are refused here');
  const report = await expectTrueTimes({ flags: ['--clock', 'perf', '--interval', String(interval)] });
  expect(report).toMatchObject({ clock: 'perf', interval });
  // Where the kernel's time is hidden, that part comes at the tick rate.
  expect(report.rate * interval).toBeGreaterThan(550);
  expect(report.rate * interval).toBeLessThan(1100);
});

test('system calls are accounted for without privileges', async () => {
  expect((await expectTrueTimes({ wrapper: UNPRIVILEGED })).clock).toBe(await bestClock(UNPRIVILEGED));
});

test('the timer reports its real rate, and weights make up for the samples it cannot take', async () => {
  const report = await expectTrueTimes({ flags: ['--clock', 'timer', '--interval', '0.1'] });
  expect(report.clock).toBe('timer');
  // Kernels tick at 100 to 1,000 Hz.
  expect(report.rate).toBeGreaterThan(50);
  expect(report.rate).toBeLessThan(2000);
});

test('the timer takes over where perf events are refused', async () => {
  expect((await expectTrueTimes({ wrapper: [refusePerf] })).clock).toBe('timer');
});

test('asking for perf where it is refused gives the timer and a warning', async () => {
  const { stderr, report } = await record([workload('hot-loop.js')], {
    wrapper: [refusePerf],
    flags: ['--clock', 'perf'],
  });
  expect(stderr).toMatch(/perf events were refused.*timer/);
  expect((await report()).clock).toBe('timer');
});

test('the wall clock includes waiting', async () => {
  expect((await expectTrueTimes({ flags: ['--clock', 'wall'] }, 'wall')).clock).toBe('wall');
});
