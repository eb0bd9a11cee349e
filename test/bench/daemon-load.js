// The daemon's CPU time and memory with many targets at 1 kHz. Usage: daemon-load.js [SECONDS_A_PHASE] [TARGETS]
// Fifty busy processes would need fifty cores, so mock agents each relay the live stream of one real target.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } = require('node:fs');
const { connect, createServer } = require('node:net');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { WebSocket } = require('ws');
const { sendRequest } = require('../../dist/control/agent-client');
const { machine, median } = require('./support');

const TARGETS = Number(process.argv[3] ?? 50);
const SECONDS = Number(process.argv[2] ?? 90);
const CLI = join(__dirname, '../../dist/cli/main.js');
const TICKS_PER_SECOND = 100;
// A compiler has deep stacks, and hardly two alike.
const WORKLOAD = `const ts = require(${JSON.stringify(require.resolve('typescript'))});
const source = require('fs').readFileSync(${JSON.stringify(CLI)}, 'utf8');
console.log(); for (;;) ts.transpileModule(source, {});`;

const folder = mkdtempSync(join(tmpdir(), 'profctl-bench-'));
const [real, mocks] = ['real', 'mocks'].map((name) => join(folder, name));
const children = [];

async function profctl(runtimeFolder, ...args) {
  const env = { ...process.env, PROFCTL_RUNTIME_DIR: runtimeFolder };
  const child = spawn(process.execPath, [CLI, ...args], { env, stdio: ['ignore', 'pipe', 'ignore'], detached: true });
  children.push(child);
  return { pid: child.pid, line: String(await once(child.stdout, 'data')) };
}

/** Resolves once the daemon has subscribed to every mock. */
async function relay(agent) {
  mkdirSync(mocks, { mode: 0o700 });
  const subscribers = [];
  for (let mock = 1; mock <= TARGETS; mock++) {
    const serve = async (client) => {
      const [line] = await once(client, 'data');
      client.on('error', () => {});
      if (line.includes('subscribe')) subscribers.push(client);
      else client.end(`pid=${mock}&state=recording\n`);
    };
    createServer(serve).listen(join(mocks, `${mock}-mock.sock`));
  }
  while (subscribers.length < TARGETS) await sleep(50);
  const stream = connect(agent).on('data', (bytes) => {
    for (const subscriber of subscribers) subscriber.write(bytes);
  });
  stream.write('verb=subscribe\n');
}

async function main() {
  await profctl(real, 'run', '--', process.execPath, '-e', WORKLOAD);
  const agent = join(real, readdirSync(real)[0]);
  const relaying = relay(agent);
  const daemon = await profctl(mocks, 'serve', '--port', '0');
  await relaying;
  const recording = { mode: 'C', interval: 1, clock: 'auto', path: join(folder, 'out.bin'), run: '0123456789abcdef' };
  await sendRequest(agent, { verb: 'start', ...recording });

  const { origin, search } = new URL(daemon.line);
  const ask = async (name) => (await fetch(`${origin}/api/${name}${search}&last=60000`)).json();
  const read = async () => {
    const stat = readFileSync(`/proc/${daemon.pid}/stat`, 'utf8').split(' ');
    const samples = (await ask('overview')).targets.reduce((sum, target) => sum + target.samples, 0);
    return { time: performance.now() / 1000, cpu: (Number(stat[13]) + Number(stat[14])) / TICKS_PER_SECOND, samples };
  };
  const refreshes = [];
  const changes = new WebSocket(`${origin}/api/changes${search}`);
  const refresh = async () => {
    await once(changes, 'message');
    const start = performance.now();
    await Promise.all(['overview', 'series', 'zones', 'flame'].map(ask));
    refreshes.push(performance.now() - start);
  };

  console.log(`${machine()}; ${TARGETS} targets`);
  for (const [phase, work] of Object.entries({ alone: () => sleep(250), 'with a page': refresh })) {
    const before = await read();
    while (performance.now() / 1000 < before.time + SECONDS) await work();
    const after = await read();
    const rate = (key) => (after[key] - before[key]) / (after.time - before.time);
    const peak = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${daemon.pid}/status`, 'utf8'))[1] / 1024;
    const figures = `${rate('samples').toFixed(0)} samples/s, ${rate('cpu').toFixed(3)} cores, peak ${peak.toFixed(0)} MB`;
    console.log(`${phase}: ${figures}`);
  }
  const { from, to } = (await ask('overview')).range;
  console.log(
    `a refresh every ${((1000 * SECONDS) / refreshes.length).toFixed(0)} ms, median ${median(refreshes).toFixed(0)} ms; ${((to - from) / 1000).toFixed(0)} s held`,
  );
}

main()
  .catch((error) => console.error(error))
  .finally(() => {
    for (const { pid } of children) process.kill(-pid, 'SIGKILL');
    rmSync(folder, { recursive: true });
    process.exit();
  });
