// Runs one program of the soak with and without the profiler, and says how the two differ.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { mkdirSync, readdirSync, statSync } = require('node:fs');
const { join } = require('node:path');
const { readProfile } = require('../..');
const { HEADER_BYTES } = require('../../dist/stream/header');
const { LUA_WORKLOADS } = require('./cases');
const { race } = require('./races');

const PROFCTL = [process.execPath, join(__dirname, '../../dist/cli/main.js')];
const HANG_MILLISECONDS = 60_000;
const DAMAGE = /damaged byte|went missing|malformed|definitions are missing/;

async function run(command, { cwd, env }, milliseconds) {
  // The crashes are meant, and should leave no core file.
  const args = ['-c', 'ulimit -c 0; exec "$@"', 'sh', ...command.map(String)];
  const child = spawn('sh', args, { cwd, env, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
  const watchdog = setTimeout(() => process.kill(-child.pid, 'SIGKILL'), milliseconds + HANG_MILLISECONDS);
  const textOf = async (stream) => Buffer.concat(await stream.toArray()).toString();
  const [stdout, stderr, [status, signal]] = await Promise.all([
    textOf(child.stdout),
    textOf(child.stderr),
    once(child, 'close'),
  ]);
  clearTimeout(watchdog);
  return { ending: signal === 'SIGKILL' ? 'a hang or SIGKILL' : (signal ?? status), stdout, stderr };
}

async function runRaced(command, place, milliseconds, random) {
  let over = false;
  const agents = place.env.PROFCTL_RUNTIME_DIR;
  const client = (name) => race({ agents, prefix: join(place.cwd, name), random, isOver: () => over });
  const clients = Promise.all(['first', 'second'].map(client));
  const result = await run([...PROFCTL, 'run', '--', ...command], place, milliseconds);
  over = true;
  return { ...result, refusals: (await clients).flat() };
}

async function readRecordings(folder) {
  const found = { samples: 0, dropped: 0, recordings: 0, unended: 0, damage: [] };
  const paths = readdirSync(folder).map((name) => join(folder, name));
  // A start that races the end of the process may get no further than the header.
  for (const path of paths.filter((it) => it.endsWith('.bin') && statSync(it).size > HEADER_BYTES)) {
    const { recordings, warnings } = await readProfile(path);
    found.damage.push(...warnings.filter((warning) => DAMAGE.test(warning)));
    for (const { totals, ended } of recordings) {
      found.samples += totals.taken ?? 0;
      found.dropped += totals.dropped ?? 0;
      found.recordings++;
      found.unended += Number(!ended);
    }
  }
  return found;
}

async function trial(program, { folder, addon, milliseconds, random }) {
  const pick = (...choices) => choices[Math.floor(random() * choices.length)];
  const seed = Math.floor(random() * 1e6);
  const agents = join(folder, 'agents');
  mkdirSync(agents, { recursive: true, mode: 0o700 });
  const env = { ...process.env, PROFCTL_RUNTIME_DIR: agents, SOAK_ADDON: addon, LUA_PATH: `${LUA_WORKLOADS}/?.lua;;` };
  const place = { cwd: folder, env };
  const flags = ['--interval', '0.1', '--memory', '--memory-interval', pick('4k', '64k', '512k')];
  const command = program.command(milliseconds, seed);

  const plain = await run(program.command(0, seed), place, 0);
  const profiled = await (program.raced
    ? runRaced(command, place, milliseconds, random)
    : run([...PROFCTL, 'start', ...flags, '--', ...command], place, milliseconds));
  const found = await readRecordings(folder);

  const crashes = typeof program.ending === 'string';
  const ownStderr = profiled.stderr.replace(/^profctl: .*\n/gm, '');
  const faults = [
    plain.ending !== program.ending && `without the profiler it ended with ${plain.ending}: ${plain.stderr}`,
    profiled.ending !== plain.ending && `it ended with ${profiled.ending}, not ${plain.ending}`,
    profiled.stdout !== plain.stdout && `it printed\n${profiled.stdout}and not\n${plain.stdout}`,
    // The report of a crash holds addresses and a pid.
    !crashes && ownStderr !== plain.stderr && `its stderr is not\n${plain.stderr}`,
    !crashes && !program.raced && found.unended > 0 && 'the recording has no clean end',
    !crashes && !program.raced && found.samples === 0 && 'nothing was sampled',
    ...found.damage,
    ...(profiled.refusals ?? []),
  ].filter(Boolean);
  const details = `${program.raced ? 'run' : `start ${flags.join(' ')}`} -- ${command.join(' ')}\n${profiled.stderr}`;
  return { ...found, faults, details };
}

module.exports = { trial };
