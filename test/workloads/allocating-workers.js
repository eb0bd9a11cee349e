// Three workers keep 64 MiB of Buffers and 80 MB of arrays each. One ends, one is terminated while it allocates, and
// one is still there when the process exits.
const { once } = require('node:events');
const { isMainThread, parentPort, Worker, workerData } = require('node:worker_threads');
const { keepArrays, keepBuffers, makeGarbage } = require('./keep-and-waste');

async function main() {
  await once(new Worker(__filename, { workerData: 'ends' }), 'exit');
  const terminated = new Worker(__filename, { workerData: 'spins' });
  await once(terminated, 'message');
  await terminated.terminate();
  await once(new Worker(__filename, { workerData: 'waits' }), 'message');
  console.log('ready');
  process.stdin.resume().on('end', () => process.exit(0));
}

function work() {
  for (let round = 0; round < 100; round++) keepArrays();
  keepBuffers();
  parentPort.postMessage('allocated');
  if (workerData === 'waits') parentPort.on('message', () => {});
  while (workerData === 'spins') makeGarbage();
}

if (isMainThread) main();
else work();
