// What the workloads share: a measure of CPU time that owes nothing to the profiler.
const { openSync, readSync } = require('node:fs');

const schedstat = openSync('/proc/thread-self/schedstat', 'r');
const text = Buffer.alloc(96);

/** This thread's CPU time in milliseconds. */
function cpuTime() {
  // Makes the kernel bring the figure up to date, which it otherwise does once a tick.
  process.cpuUsage();
  return Number.parseInt(text.latin1Slice(0, readSync(schedstat, text, 0, text.length, 0)), 10) / 1e6;
}

/** Calls `step` until this thread has used that much more CPU time, however busy the machine is. */
function repeatFor(milliseconds, step) {
  const end = cpuTime() + milliseconds;
  while (cpuTime() < end) step();
}

module.exports = { cpuTime, repeatFor };
