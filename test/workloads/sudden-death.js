// Never returns to the event loop. Prints its pid, then the CPU time used so far, until it dies as argv[2] says:
// "abort", "heap", or "signal" to say "ready" and wait for one.
const { writeSync } = require('node:fs');
const { cpuTime } = require('./cpu-time');

const hoard = [];
const endings = {
  abort: () => process.abort(),
  heap: () => hoard.push(new Array(1e5).fill(1.5)),
  signal: () => writeSync(1, 'ready\n'),
};

function endlessLoop(ending) {
  const start = cpuTime();
  for (let hash = 1; ; ) {
    for (let i = 0; i < 3e6; i++) hash = (Math.imul(hash, 31) + i) | 0;
    const used = cpuTime() - start;
    writeSync(1, `used ${used} ${hash}\n`);
    if (used > 600) ending();
  }
}

writeSync(1, `pid ${process.pid}\n`);
endlessLoop(endings[process.argv[2]]);
