// Profiles hazardous programs at 10 kHz with memory on, and checks that each behaves as it does unprofiled.
const { execFileSync } = require('node:child_process');
const { createHash, randomInt } = require('node:crypto');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { Command } = require('commander');
const { parseDuration } = require('../../dist/cli/flags');
const { CASES } = require('./cases');
const { trial } = require('./trial');

/** Numbers from 0 to 1 that depend on `key` alone, so that one case can be repeated without the others. */
function randomFrom(key) {
  let count = 0;
  return () => createHash('sha256').update(`${key} ${count++}`).digest().readUInt32LE() / 2 ** 32;
}

function buildAddon(folder) {
  const addon = join(folder, 'addon.node');
  const headers = join(process.execPath, '../../include/node');
  const source = join(__dirname, 'target/addon.c');
  execFileSync(process.env.CC ?? 'cc', ['-O2', '-shared', '-fPIC', '-I', headers, '-o', addon, source]);
  return addon;
}

async function soak(duration, { seed, only }) {
  const programs = CASES.filter(({ name }) => new RegExp(only).test(name));
  if (programs.length === 0) throw new Error(`no case matches ${only}; give one of ${CASES.map(({ name }) => name)}`);
  const began = Date.now();
  const length = parseDuration(duration);
  const milliseconds = Math.round(Math.min(5000, Math.max(200, length / programs.length / 3)));
  const root = mkdtempSync(join(tmpdir(), 'profctl-soak-'));
  const addon = buildAddon(root);
  const totals = { runs: 0, failed: 0, recordings: 0, dropped: 0, node: 0, luajit: 0 };
  console.log(`seed ${seed}, Node ${process.versions.node}`);

  // Every case runs at least once.
  const goesOn = () => totals.runs < programs.length || Date.now() < began + length;
  while (goesOn()) {
    const program = programs[totals.runs % programs.length];
    const round = Math.floor(totals.runs / programs.length);
    const folder = join(root, String(totals.runs++));
    const random = randomFrom(`${seed} ${round} ${program.name}`);
    const { samples, dropped, recordings, faults, details } = await trial(program, {
      folder,
      addon,
      milliseconds,
      random,
    });
    totals[program.name.split('/')[0]] += samples;
    totals.dropped += dropped;
    totals.recordings += recordings;
    console.log(`${faults.length > 0 ? 'FAIL' : 'ok'} ${program.name}: ${samples} samples, ${recordings} recordings`);
    if (faults.length > 0) {
      totals.failed++;
      console.log(`${faults.join('\n')}\nin ${folder}: profctl ${details}`);
    } else rmSync(folder, { recursive: true });
  }

  const { runs, failed, recordings, dropped, node, luajit } = totals;
  const seconds = Math.round((Date.now() - began) / 1e3);
  console.log(`${runs} runs in ${seconds} s, ${failed} failed; ${recordings} recordings`);
  console.log(`${node + luajit} samples (${node} in Node, ${luajit} in LuaJIT), ${dropped} dropped`);
  if (failed > 0) process.exitCode = 1;
  else rmSync(root, { recursive: true });
}

new Command('npm run soak --')
  .argument('[duration]', 'such as 90s or 2h', '30m')
  .option('--seed <seed>', "repeats an earlier run's choices", String(randomInt(1e9)))
  .option('--only <regexp>', 'runs the cases whose names match, such as luajit or races', '')
  .action(soak)
  .parseAsync()
  .catch((error) => {
    console.error(error.message);
    process.exitCode = 1;
  });
