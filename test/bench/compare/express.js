// Throughput and latency of express under wrk, with CPU and memory recorded and `profctl serve` following.
const { execFile } = require('node:child_process');
const { promisify } = require('node:util');
const { CLI, estimate, median, sum } = require('../support');
const { excess, pairedRounds, printTable } = require('./rounds');
const { launch, nodeTarget } = require('./targets');

const CASES = ['control', 'profctl-100Hz-memory', 'datadog-100Hz-memory'];
const TURN = 280;
const MILLISECONDS = { us: 1e-3, ms: 1, s: 1e3 };

/** wrk takes no duration under a second, but it reports when interrupted, at its next tenth of a second. */
async function wrk(port, milliseconds) {
  const flags = ['-t1', '-c16', `-d${Math.ceil(milliseconds / 1000)}`, '--latency'];
  const run = promisify(execFile)('wrk', [...flags, `http://127.0.0.1:${port}/users/1`]);
  const timer = setTimeout(() => run.child.kill('SIGINT'), milliseconds);
  const { stdout } = await run.finally(() => clearTimeout(timer));
  if (/Non-2xx|Socket errors/.test(stdout)) throw new Error(`requests failed:\n${stdout}`);
  const [, p99, unit] = /99%\s+([\d.]+)(\w+)/.exec(stdout);
  return { throughput: Number(/Requests\/sec:\s+([\d.]+)/.exec(stdout)[1]), p99: p99 * MILLISECONDS[unit] };
}

const row = (turns) => ({
  'throughput lost, %': estimate(turns.map(excess('throughput')).map((gain) => -gain)),
  'requests/s': Math.round(median(turns.map(({ during }) => during.throughput))),
  'p99 added, %': estimate(turns.map(excess('p99'))),
  'p99, ms': median(turns.map(({ during }) => during.p99)),
  'samples/s': Math.round(median(turns.map(({ rate }) => rate))),
});

async function express(rounds) {
  const target = nodeTarget('express');
  const collector = launch(process.execPath, [CLI, 'serve', '--port', '0']);
  try {
    const port = await target.line();
    const { origin, search } = new URL(await collector.line());
    await wrk(port, 3900);
    const turns = await pairedRounds(target, CASES, rounds, {
      measure: () => wrk(port, TURN),
      settle: (name) => name !== 'control' && wrk(port, TURN),
      // The end of a memory recording collects all garbage, which would slow the next turn and flatter profctl.
      recover: (name) => wrk(port, name.startsWith('profctl') ? 1400 : 80),
    });
    const { targets } = await (await fetch(`${origin}/api/overview${search}`)).json();
    const collected = sum(targets.map(({ samples }) => samples));
    if (!collected) throw new Error('the collector received no samples');
    printTable(
      `express under wrk: ${rounds} rounds of 300 ms; the collector got ${collected} samples of the last`,
      CASES.map((name) => [name, row(turns.get(name))]),
    );
  } finally {
    await Promise.all([target.end(), collector.end()]);
  }
}

module.exports = { express };
