// Workers that never load profctl: older than the recording, younger, nested, and terminated in an endless loop.
const { once } = require('node:events');
const { isMainThread, parentPort, Worker, workerData } = require('node:worker_threads');
const { repeatFor } = require('./cpu-time');

const spawn = (role) => new Worker(__filename, { workerData: role });

/** Never yields. Reports once it has the agent and has worked for a while with it. */
function spin() {
  const deadline = Date.now() + 30_000;
  while (!globalThis[Symbol.for('profctl.agent')]?.addon && Date.now() < deadline) repeatFor(1, Math.random);
  repeatFor(200, Math.random);
  parentPort.postMessage('worked');
  for (;;) repeatFor(1, Math.random);
}

function early() {
  parentPort.postMessage('running');
  spin();
}

function late() {
  spin();
}

function nested() {
  spin();
}

function parent() {
  spawn('nested').on('message', (message) => parentPort.postMessage(message));
}

async function finish(worker) {
  await once(worker, 'message');
  await worker.terminate();
}

async function main() {
  const { sysprof } = require('../..');
  const first = spawn('early');
  await once(first, 'message');
  sysprof.start({ interval: 1 });
  await finish(first);
  await finish(spawn('late'));
  await finish(spawn('parent'));
  sysprof.stop();
}

if (isMainThread) main();
else ({ early, late, nested, parent })[workerData]();
