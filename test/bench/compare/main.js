// Runs profctl beside its peers. Usage: npm run bench -- [SECTION...] [--rounds N]
const { spawnSync } = require('node:child_process');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { Argument, InvalidArgumentError, program } = require('commander');
const { machine } = require('../support');
const { deep, lua, typescript } = require('./cpu');
const { express } = require('./express');
const { floor } = require('./floor');
const { memory, size, stall } = require('./footprint');
const { buildFloor } = require('./targets');

const BENCH = join(__dirname, '..');

function script(name, ...args) {
  console.log(`\n${name}`);
  const { status } = spawnSync(process.execPath, [join(BENCH, name), ...args.map(String)], { stdio: 'inherit' });
  if (status !== 0) process.exitCode = 1;
}

const SECTIONS = {
  deep: (rounds = 60) => deep(rounds),
  typescript: (rounds = 40) => typescript(rounds),
  express: (rounds = 60) => express(rounds),
  lua: (rounds = 60) => lua(rounds),
  floor: (rounds = 300) => floor(rounds),
  'lua-memory': (rounds = 31) => script('lua-memory-cost.js', rounds),
  sleeping: (rounds = 60) => script('sleeping-cost.js', rounds),
  stall: (rounds = 9) => stall(rounds),
  memory: (steps = 8) => memory(steps),
  size: (seconds = 120) => size(seconds),
  parse: () => script('parse-speed.js'),
  targets(seconds = 20) {
    for (const targets of [5, 50]) script('daemon-load.js', seconds, targets);
  },
};

function count(text) {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Give a whole number from 1.');
  return Number(text);
}

async function main(sections, { rounds }) {
  const folder = mkdtempSync(join(tmpdir(), 'profctl-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  process.on('SIGINT', () => process.exit(130));
  process.chdir(folder);
  process.env.PROFCTL_RUNTIME_DIR = join(folder, 'agents');
  buildFloor();
  console.log(
    `${machine()}\nA figure with brackets is a median with its 95% confidence interval, unless it says range.`,
  );
  for (const name of sections.length > 0 ? sections : Object.keys(SECTIONS)) {
    try {
      const began = performance.now();
      await SECTIONS[name](rounds);
      console.log(`${name} took ${Math.round((performance.now() - began) / 1000)} s`);
    } catch (error) {
      console.error(`${name} failed: ${error.message}`);
      process.exitCode = 1;
    }
  }
}

program
  .name('npm run bench --')
  .addArgument(new Argument('[sections...]', 'what to run; all by default').choices(Object.keys(SECTIONS)))
  .option('--rounds <n>', 'rounds; for memory, steps of 15 s; for size and targets, seconds', count)
  .action(main)
  .parseAsync();
