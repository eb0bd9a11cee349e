// Speed and scaling of `profctl parse`, from a recording to folded text. With a folder as its argument, it keeps the files there.
const { execFileSync } = require('node:child_process');
const { existsSync, mkdtempSync, rmSync, statSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join, resolve } = require('node:path');
const { Profile } = require('../../dist/model/profile');
const driverSources = require('../native/stream-driver-sources.json');
const { syntheticStacks } = require('./store-support');
const { CLI, machine, median } = require('./support');

const ROOT = join(__dirname, '../..');
const ROUNDS = 3;
const SMALL_ROUNDS = 11;
/** The samples of one chunk: a twentieth of a second at 1 kHz. */
const CHUNK_SAMPLES = 50;
/** Not `maxRSS`, which a child inherits from its parent. */
const PRINT_USAGE = `process.on('exit', () => {
  const { user, system } = process.cpuUsage();
  const peak = /VmHWM:\\s*(\\d+)/.exec(require('fs').readFileSync('/proc/self/status', 'utf8'))[1] / 1024;
  console.log(JSON.stringify({ cpu: (user + system) / 1e3, peak }));
})`;
const BASE = { samples: 1e6, threads: 4, stacks: 20_000 };
const CASES = {
  small: { samples: 1000, threads: 1, stacks: 300 },
  base: BASE,
  'samples-x10': { ...BASE, samples: 10 * BASE.samples },
  'threads-x10': { ...BASE, threads: 10 * BASE.threads },
  'stacks-x10': { ...BASE, stacks: 10 * BASE.stacks },
};

/** The agents' own writer makes the file. */
function writeRecording(dir, file, { samples, threads, stacks: count }) {
  const driver = join(dir, 'driver');
  const flags = ['-std=c++20', '-O1', '-Inative', '-o', driver];
  if (!existsSync(driver)) execFileSync(process.env.CXX ?? 'c++', [...flags, ...driverSources], { cwd: ROOT });
  const tables = new Profile();
  const { stacks, pick } = syntheticStacks(tables, count);
  const [threadIds, indices] = [threads, count].map((length) => Array.from({ length }, (_, at) => at));
  const commands = stacks.map((stack) => Buffer.from(`stack ${tables.stacks.pathOf(stack).join(' ')}\n`));
  for (let start = 0; start < samples; start += CHUNK_SAMPLES) {
    const sample = (_, at) => `sample ${(start + at) * 1000} ${pick(threadIds)} ${pick(indices, 3)} 1\n`;
    commands.push(Buffer.from(`${Array.from({ length: CHUNK_SAMPLES }, sample).join('')}flush\n`));
  }
  execFileSync(driver, [file], { input: Buffer.concat(commands) });
}

function run(dir, args) {
  const started = performance.now();
  // Variables such as NODE_EXTRA_CA_CERTS slow the start of every Node program.
  const usage = JSON.parse(execFileSync(process.execPath, ['-r', join(dir, 'usage.js'), ...args], { env: {} }));
  return { ...usage, wall: performance.now() - started };
}

function measure(dir, args, rounds) {
  const runs = Array.from({ length: rounds }, () => run(dir, args));
  const [wall, cpu, peak] = ['wall', 'cpu', 'peak'].map((key) => median(runs.map((each) => each[key])));
  return { cpu, peak, text: `${wall.toFixed(0)} ms, CPU ${cpu.toFixed(0)} ms, peak ${peak.toFixed(0)} MiB` };
}

const dir = resolve(process.argv[2] ?? mkdtempSync(join(tmpdir(), 'profctl-bench-')));
try {
  writeFileSync(join(dir, 'usage.js'), PRINT_USAGE);
  writeFileSync(join(dir, 'empty.js'), '');
  console.log(machine());
  console.log(`an empty Node program: ${measure(dir, [join(dir, 'empty.js')], SMALL_ROUNDS).text}`);
  const results = {};
  for (const [name, shape] of Object.entries(CASES)) {
    const [file, output] = [join(dir, `${name}.bin`), join(dir, 'out.folded')];
    if (!existsSync(file)) writeRecording(dir, file, shape);
    results[name] = measure(dir, [CLI, 'parse', file, '-o', output], name === 'small' ? SMALL_ROUNDS : ROUNDS);
    const { cpu, peak, text } = results[name];
    const rate = `${(shape.samples / cpu / 1e3).toFixed(2)} million samples a CPU second`;
    console.log(`${name}: ${text}; ${rate}; ${(statSync(output).size / 1e6).toFixed(1)} MB of text`);
    if (!name.endsWith('x10')) continue;
    console.log(
      `  against base: CPU x${(cpu / results.base.cpu).toFixed(2)}, memory x${(peak / results.base.peak).toFixed(2)}`,
    );
  }
} finally {
  if (!process.argv[2]) rmSync(dir, { recursive: true });
}
