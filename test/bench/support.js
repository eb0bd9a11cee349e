const { execFileSync } = require('node:child_process');
const { mkdtempSync, rmSync } = require('node:fs');
const { cpus, loadavg, release, tmpdir } = require('node:os');
const { join } = require('node:path');
const { readProfile } = require('../..');

const CLI = join(__dirname, '../../dist/cli/main.js');

/** Profiles a workload with the built command. */
async function record(flags, [workload, ...args], wrapper = []) {
  const dir = mkdtempSync(join(tmpdir(), 'profctl-bench-'));
  const command = [...wrapper, process.execPath, join(__dirname, '../workloads', workload), ...args];
  try {
    const options = { cwd: dir, encoding: 'utf8', stdio: 'pipe' };
    const stdout = execFileSync(process.execPath, [CLI, 'start', ...flags, '--', ...command], options);
    return { stdout, profile: await readProfile(join(dir, 'sysprof.bin')) };
  } finally {
    rmSync(dir, { recursive: true });
  }
}

const sum = (values) => values.reduce((total, value) => total + value, 0);
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const entriesIn = (profile, name) =>
  [...profile.entries()].filter(({ frames }) => frames.some((frame) => frame.name === name));

function shuffled(values) {
  const keyed = values.map((value) => [Math.random(), value]);
  return keyed.sort(([a], [b]) => a - b).map(([, value]) => value);
}

/** The median and its 95% confidence interval, by ranks, since the noise is far from normal. */
function estimate(values, digits = 1) {
  const sorted = values.toSorted((a, b) => a - b);
  const rank = Math.max(0, Math.round(sorted.length / 2 - 0.98 * Math.sqrt(sorted.length)) - 1);
  const [middle, low, high] = [median(sorted), sorted[rank], sorted.at(-1 - rank)].map((each) => each.toFixed(digits));
  return `${middle} (${low} to ${high})`;
}

const machine = () =>
  `Node ${process.versions.node}, Linux ${release()}, ${cpus().length} x ${cpus()[0].model}, load ${loadavg()[0]}`;

module.exports = { CLI, entriesIn, estimate, machine, median, record, shuffled, sum };
