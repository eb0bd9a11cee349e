// Holds argv[3] bytes, then does a fixed amount of the work named by argv[2] at each line of its stdin, in short turns
// of the event loop. It answers each line with the CPU time taken and the longest turn, in milliseconds.
const { createInterface } = require('node:readline');

const TURNS = 2000;
const [kind, liveBytes] = process.argv.slice(2);
const latest = [];

const steps = {
  requests() {
    for (let request = 0; request < 10; request++) {
      const orders = Array.from({ length: 50 }, (_, id) => ({ id, user: `user ${id}`, tags: ['new', 'paid'] }));
      latest[request] = JSON.parse(JSON.stringify(orders)).map(({ id, user }) => `${id}:${user.toUpperCase()}`);
    }
  },
  objects() {
    for (let id = 0; id < 50_000; id++) latest[id & 15] = { id, pair: [id, id] };
  },
};

const cpuTime = ({ user, system } = process.cpuUsage()) => (user + system) / 1000;

async function work() {
  const start = cpuTime();
  let stall = 0;
  for (let turn = 0; turn < TURNS; turn++) {
    const before = performance.now();
    steps[kind]();
    await new Promise(setImmediate);
    stall = Math.max(stall, performance.now() - before);
  }
  console.log(JSON.stringify({ cpu: cpuTime() - start, stall }));
}

globalThis.live = Array.from({ length: liveBytes / 8048 }, () => new Array(1000));
createInterface(process.stdin).on('line', work);
