// Throughput and latency of express under wrk, with CPU and memory recorded and `profctl serve` following.
// The machine's speed drifts by far more than is to be measured, so a twin without a profiler shares the server's core.
const { execFile } = require('node:child_process');
const { promisify } = require('node:util');
const { CLI, estimate, median, sum } = require('../support');
const { excess, pairedRounds, printTable } = require('./rounds');
const { launch, pinnedNodeTarget } = require('./targets');

const CASES = ['control', 'profctl-100Hz-memory', 'datadog-100Hz-memory'];
const TURN = 980;
const MILLISECONDS = { us: 1e-3, ms: 1, s: 1e3 };

/** wrk takes no duration under a second, but it reports when interrupted, at its next tenth of a second. */
async function wrk(port, milliseconds) {
  const flags = ['-t1', '-c16', `-d${Math.ceil(milliseconds / 1000)}`, '--latency'];
  const run = promisify(execFile)('wrk', [...flags, `http://127.0.0.1:${port}/users/1`]);
  const timer = setTimeout(() => run.child.kill('SIGINT'), milliseconds);
  const { stdout } = await run.finally(() => clearTimeout(timer));
  if (/Non-2xx|Socket errors/.test(stdout)) throw new Error(`requests failed:\n${stdout}`);
  const [, p99, unit] = /99%\s+([\d.]+)(\w+)/.exec(stdout);
  return { requests: Number(/(\d+) requests in/.exec(stdout)[1]), p99: p99 * MILLISECONDS[unit] };
}

/** Throughput is in requests for each second of the process's CPU time, which is what one core can serve. */
async function load(server, port, milliseconds) {
  const before = await server.ask('cpuTime');
  const { requests, p99 } = await wrk(port, milliseconds);
  const cpu = (await server.ask('cpuTime')).value - before.value;
  return { throughput: (1000 * requests) / cpu, p99, share: cpu / milliseconds };
}

const row = (turns) => ({
  'throughput lost, %': estimate(turns.map(excess('relativeThroughput')).map((gain) => -gain)),
  'requests a CPU second': Math.round(median(turns.map(({ during }) => during.throughput))),
  'p99 added, %': estimate(turns.map(excess('relativeP99'))),
  'p99, ms': median(turns.map(({ during }) => during.p99)),
  'samples a CPU second': Math.round(median(turns.map(({ rate, during }) => rate / during.share))),
});

async function express(rounds) {
  const servers = [pinnedNodeTarget('express'), pinnedNodeTarget('express')];
  const collector = launch(process.execPath, [CLI, 'serve', '--port', '0']);
  try {
    const ports = await Promise.all(servers.map((server) => server.line()));
    const { origin, search } = new URL(await collector.line());
    const loadBoth = async (milliseconds) => {
      const [own, twin] = await Promise.all(servers.map((server, at) => load(server, ports[at], milliseconds)));
      return { ...own, relativeThroughput: own.throughput / twin.throughput, relativeP99: own.p99 / twin.p99 };
    };
    await loadBoth(7900);
    const turns = await pairedRounds(servers[0], CASES, rounds, {
      measure: () => loadBoth(TURN),
      settle: (name) => name !== 'control' && loadBoth(280),
      // The end of a memory recording collects all garbage, and V8 takes seconds to optimise its code again.
      recover: (name) => loadBoth(name.startsWith('profctl') ? 3900 : 80),
    });
    const { targets } = await (await fetch(`${origin}/api/overview${search}`)).json();
    const collected = sum(targets.map(({ samples }) => samples));
    if (!collected) throw new Error('the collector received no samples');
    printTable(
      `express under wrk: ${rounds} rounds of 1 s; the collector got ${collected} samples of the last`,
      CASES.map((name) => [name, row(turns.get(name))]),
    );
  } finally {
    await Promise.all([...servers, collector].map((each) => each.end()));
  }
}

module.exports = { express };
