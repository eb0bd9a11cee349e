// Starts Node children on request. Each line of stdin names a way; every process prints "ROLE PID;" once it has worked.
const { fork, spawn } = require('node:child_process');
const cluster = require('node:cluster');
const { createInterface } = require('node:readline');
const { repeatFor } = require('./cpu-time');

const ways = {
  fork: () => fork(__filename, ['fork']),
  shell: () =>
    spawn('sh', ['-c', 'cd / && "$0" "$1" shell; true', process.execPath, __filename], { stdio: ['ignore', 1, 2] }),
  cluster: () => {
    cluster.setupPrimary({ args: ['cluster'] });
    cluster.fork();
  },
  endless: () => fork(require.resolve('./endless-loop')),
};

function familyWork() {
  let hash = 1;
  for (let i = 0; i < 1e5; i++) hash = ((hash << 3) ^ i) & 0xffffff;
  return hash;
}

const role = process.argv[2] ?? 'parent';
repeatFor(100, familyWork);
console.log(`${role} ${process.pid};`);
if (role === 'parent') createInterface({ input: process.stdin }).on('line', (way) => ways[way]());
else cluster.worker?.disconnect();
