// What the agent adds to a process: at start-up, and from then on. Usage: node test/bench/sleeping-cost.js [ROUNDS]
const { execFileSync } = require('node:child_process');
const { estimate, machine, shuffled } = require('./support');

const LIBRARY = `require(${JSON.stringify(require.resolve('../..'))})`;
const SETUPS = {
  plain: '',
  control: '',
  'library only': LIBRARY,
  'sleeping agent': `require(${JSON.stringify(require.resolve('../../dist/agent/register'))})`,
  'recording at 100 Hz': `${LIBRARY}.sysprof.start({ path: '/dev/null' })`,
};

function target() {
  const cpu = ({ user, system } = process.cpuUsage()) => (user + system) / 1000;
  const [startUp, before] = [performance.now(), cpu()];
  let sum = 0;
  for (let step = 0; step < 3e6; step++) sum += Math.sin(step);
  const work = cpu() - before;
  console.log(JSON.stringify({ startUp, work, megabytes: process.memoryUsage.rss() / 1e6, sum }));
}

function measure(roundCount) {
  // Variables such as NODE_EXTRA_CA_CERTS make the start of every Node program slow and uneven.
  const env = { PROFCTL_RUNTIME_DIR: process.env.PROFCTL_RUNTIME_DIR };
  const run = (name) => JSON.parse(execFileSync(process.execPath, ['-e', `${SETUPS[name]};(${target})()`], { env }));
  const round = () => Object.fromEntries(shuffled(Object.keys(SETUPS)).map((name) => [name, run(name)]));
  const rounds = Array.from({ length: roundCount }, round);
  console.log(`${machine()}; added to a plain process, over ${roundCount} rounds`);
  for (const name of Object.keys(SETUPS).slice(1)) {
    const added = (key) => estimate(rounds.map((runs) => runs[name][key] - runs.plain[key]));
    const work = estimate(rounds.map((runs) => (100 * runs[name].work) / runs.plain.work - 100));
    console.log(`${name}: start-up ${added('startUp')} ms, CPU for fixed work ${work} %, ${added('megabytes')} MB`);
  }
}

measure(Number(process.argv[2] ?? 15));
