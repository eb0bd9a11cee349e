// Obeys one command a line, and answers each with a line of JSON that has the time it took. main.lua does the same.
const { createInterface } = require('node:readline');
const { getHeapStatistics } = require('node:v8');
const { floor, PROFILERS } = require('./profilers');

const CLOCKS = { wall: 1, cpu: 2, thread: 3 };
const unit = require('./workloads')[process.argv[2]]();
const running = new Map();
let cpuprofile;

const COMMANDS = {
  start(name, path) {
    const keep = (profile) => {
      cpuprofile = profile;
    };
    running.set(name, PROFILERS[name](path, keep));
  },
  stop: (name) => running.get(name)(),
  work(units) {
    for (let left = Number(units); left > 0; left--) unit();
  },
  cpuTime: () => floor.milliseconds(CLOCKS.cpu),
  cpuprofileBytes: () => Buffer.byteLength(JSON.stringify(cpuprofile)),
  // V8's heap swings by more than a profiler holds, so it counts by what is live.
  residentBytes() {
    globalThis.gc();
    const heap = getHeapStatistics();
    return process.memoryUsage.rss() - heap.total_physical_size + heap.used_heap_size;
  },
};

createInterface(process.stdin).on('line', (line) => {
  const [command, ...args] = line.split(' ');
  const before = Object.values(CLOCKS).map(floor.milliseconds);
  const value = COMMANDS[command](...args);
  const [wall, cpu, thread] = Object.values(CLOCKS).map((clock, index) => floor.milliseconds(clock) - before[index]);
  console.log(JSON.stringify({ wall, cpu, thread, value }));
});
