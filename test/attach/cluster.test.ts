import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ROOT } from '../support/cli';
import { mockServer, PATIENT, startTarget } from './support';

const { readProc } = require(`${ROOT}/dist/control/attach/target.js`);
const { listenersAround, owns } = require(`${ROOT}/dist/control/attach/sockets.js`);

/** Its two workers run code before and after they say that they are ready, and leave when the primary's stdin ends. */
async function startCluster({ before = '', after = '' }, portOfWorkers: (primaryPort: number) => number) {
  const { port, close } = await mockServer();
  await close();
  const script = `const cluster = require('cluster');
    const execArgv = ['-e', ${JSON.stringify(`require('cluster'); setImmediate(() => { ${before} process.send(0, () => { ${after} }) })`)}];
    cluster.setupPrimary({ execArgv, exec: '-', inspectPort: ${portOfWorkers(port)} });
    const workers = [0, 1].map(() => cluster.fork({ NODE_OPTIONS: '--inspect-port=${portOfWorkers(port)}' }));
    Promise.all(workers.map((worker) => require('events').once(worker, 'message'))).then(() =>
      console.log('ready', ...workers.map((worker) => worker.process.pid)));
    process.stdin.resume().on('end', () => process.exit());`;
  const primary = await startTarget([`--inspect-port=${port}`, '-e', script]);
  const workers = ((await primary.printed('\n')).match(/\d+/g) ?? []).map(Number);
  const openPorts = () =>
    [primary.pid, ...workers].flatMap((pid) => listenersAround(pid).filter((listener) => owns(pid, listener)));
  return { ...primary, agents: primary.options.env.PROFCTL_RUNTIME_DIR, openPorts };
}

const injectorsIn = (agents: string) =>
  readdirSync('/proc').filter(
    (pid) => readProc(pid, 'cmdline').includes('injector.js') && readProc(pid, 'environ').includes(agents),
  );

const BUSY = 'for (const end = Date.now() + 4000; Date.now() < end; );';

test.each([
  ['ports of their own', '', () => 0],
  ["the primary's port", '', (port: number) => port],
  ["the primary's port, and are busy", BUSY, (port: number) => port],
])("attaching to a cluster's primary leaves no inspector open in workers that have %s", async (_name, work, port) => {
  const cluster = await startCluster({ after: work }, port);
  expect(await cluster.attach()).toBe('');
  if (!work) expect(cluster.openPorts()).toEqual([]);
  await expect.poll(() => injectorsIn(cluster.agents), PATIENT).toEqual([]);
  expect(cluster.openPorts()).toEqual([]);
  expect(cluster.stderr()).toMatch(
    /(Debugger listening|Starting inspector)(.*\n)*.*(Debugger listening|Starting inspector)/,
  );
});

test("a primary is left alone if the signal would run a worker's listener", async () => {
  const cluster = await startCluster({ before: `process.on('SIGUSR1', () => console.error('signalled'));` }, () => 0);
  expect(await cluster.attach()).toMatch(/worker \d+, but it has its own listener for SIGUSR1/);
  expect(cluster.stderr()).toBe('');
});
