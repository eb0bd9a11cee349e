// Compares each clock's profile of JavaScript, OpenSSL, system calls and sleep with the workload's own measurements.
// Usage: node test/bench/accuracy.js [ROUNDS]. Prints the worst round of each, and fails if one misses the targets.
const { entriesIn, machine, median, record, sum } = require('./support');

const CPU_MILLISECONDS = 4000;
const MAX_SHARE_ERROR_POINTS = 2;
const MAX_TOTAL_ERROR_PERCENT = 5;
const WITHOUT_CAPABILITIES = ['setpriv', '--bounding-set=-all', '--inh-caps=-all'];

const SETUPS = [
  { clock: 'perf', interval: 1 },
  { clock: 'perf', interval: 0.1 },
  ...(process.getuid() === 0 ? [{ clock: 'perf', interval: 1, wrapper: WITHOUT_CAPABILITIES }] : []),
  { clock: 'timer', interval: 1 },
  { clock: 'wall', interval: 1 },
];

async function measure({ clock, interval, wrapper }) {
  const flags = ['--clock', clock, '--interval', String(interval)];
  const { stdout, profile } = await record(flags, ['mixed-work.js', String(CPU_MILLISECONDS)], wrapper);
  const truth = JSON.parse(stdout)[clock === 'wall' ? 'wall' : 'cpu'];
  const trueTimes = Object.values(truth);
  const times = Object.keys(truth).map((name) => sum(entriesIn(profile, name).map(({ value }) => value * interval)));
  const shareErrors = times.map((time, index) => Math.abs(time / sum(times) - trueTimes[index] / sum(trueTimes)));
  const [{ attributes, totals }] = profile.recordings;
  return {
    attributes,
    rate: (1000 * totals.taken) / (profile.total() * interval),
    shareError: 100 * Math.max(...shareErrors),
    totalError: 100 * Math.abs(sum(times) / sum(trueTimes) - 1),
  };
}

async function main(roundCount) {
  const rows = [];
  for (const setup of SETUPS) {
    const rounds = [];
    while (rounds.length < roundCount) rounds.push(await measure(setup));
    const worst = (key) => Number(Math.max(...rounds.map((round) => round[key])).toFixed(2));
    const { clock, kernelTime = '' } = rounds[0].attributes;
    rows.push({
      clock,
      'kernel time': kernelTime,
      'interval (ms)': setup.interval,
      'real rate (Hz)': Math.round(median(rounds.map(({ rate }) => rate))),
      'share error (points)': worst('shareError'),
      'total error (%)': worst('totalError'),
    });
    const met = worst('shareError') <= MAX_SHARE_ERROR_POINTS && worst('totalError') <= MAX_TOTAL_ERROR_PERCENT;
    if (!met) process.exitCode = 1;
  }
  console.log(`${machine()}; worst of ${roundCount} x ${CPU_MILLISECONDS} ms of CPU time`);
  console.table(rows);
}

main(Number(process.argv[2] ?? 3));
