// What `start --memory` costs at the default intervals, in CPU time and in event-loop stalls.
// Usage: node test/bench/memory-cost.js
const { execFile, spawn } = require('node:child_process');
const { once } = require('node:events');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { createInterface } = require('node:readline');
const { promisify } = require('node:util');
const { machine, median, sum } = require('./support');

const CLI = require.resolve('../../dist/cli/main');
const WORKLOAD = require.resolve('../workloads/steady-service');
const CASES = [
  ['JSON and strings', 'requests', 0],
  ['JSON and strings, 2 GB live', 'requests', 2e9],
  ['small objects only', 'objects', 0],
];
const PAIRS = 5;
const ROUNDS = 2;

const cwd = mkdtempSync(join(tmpdir(), 'profctl-bench-'));
process.env.PROFCTL_RUNTIME_DIR = join(cwd, 'agents');

const RECORDED = [process.execPath, CLI, 'start', '--memory', '--'];
const SLEEPING = [process.execPath, CLI, 'run', '--'];
const ONE_CORE = ['taskset', '--cpu-list', '0'];

/** Resolves once the service has built its heap and warmed up. */
async function launch(wrapper, args) {
  const [command, ...rest] = [...wrapper, process.execPath, '--max-old-space-size=4096', WORKLOAD, ...args];
  const child = spawn(command, rest, { cwd, stdio: ['pipe', 'pipe', 'ignore'] });
  const replies = createInterface(child.stdout)[Symbol.asyncIterator]();
  const work = async () => {
    child.stdin.write('\n');
    return JSON.parse((await replies.next()).value);
  };
  await work();
  return { work, end: () => once(child.stdin.end() && child, 'exit') };
}

async function rounds(service) {
  const results = [];
  for (let round = 0; round < ROUNDS; round++) results.push(await service.work());
  return { cpu: sum(results.map(({ cpu }) => cpu)), stall: Math.max(...results.map(({ stall }) => stall)) };
}

/** The two take turns on one core, so that a noisy machine slows both alike. */
async function cpuRatio(args) {
  const services = await Promise.all([launch([...ONE_CORE, ...RECORDED], args), launch(ONE_CORE, args)]);
  const [recorded, plain] = await Promise.all(services.map(rounds));
  await Promise.all(services.map(({ end }) => end()));
  return recorded.cpu / plain.cpu;
}

async function longestTurn(wrapper, args, meanwhile = () => {}) {
  const service = await launch(wrapper, args);
  const [{ stall }] = await Promise.all([rounds(service), meanwhile()]);
  await service.end();
  return `${stall.toFixed(1)} ms`;
}

async function main() {
  console.log(machine());
  const start = () => promisify(execFile)(process.execPath, [CLI, 'start', '--memory'], { cwd });
  for (const [name, ...args] of CASES) {
    const ratios = [];
    for (let pair = 0; pair < PAIRS; pair++) ratios.push(await cpuRatio(args));
    const [middle, least, most] = [median(ratios), Math.min(...ratios), Math.max(...ratios)].map((it) => it.toFixed(3));
    console.log(`${name}: ${middle} times the CPU (${least} to ${most})`);
    console.log(`  longest turn: ${await longestTurn([], args)} plain, ${await longestTurn(RECORDED, args)} recorded,`);
    console.log(`  ${await longestTurn(SLEEPING, args, start)} across the start of a recording`);
  }
}

main().finally(() => rmSync(cwd, { recursive: true }));
