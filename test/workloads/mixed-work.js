// Alternates four kinds of work for argv[2] ms of CPU time, and prints the CPU and wall time of each as JSON.
// argv[3] stretches the turns, which last about 5 ms each.
const { pbkdf2Sync } = require('node:crypto');
const { openSync, readSync } = require('node:fs');
const { cpuTime, repeatFor } = require('./cpu-time');

const scale = Number(process.argv[3] ?? 1);
const zeros = openSync('/dev/zero', 'r');
const block = Buffer.alloc(1 << 20, 1);
const neverSet = new Int32Array(new SharedArrayBuffer(4));

function inJavaScript(size) {
  let hash = 1;
  for (let i = 0; i < size * 6e6; i++) hash = (Math.imul(hash, 31) + i) | 0;
  return hash;
}

function inOpenSsl(size) {
  pbkdf2Sync('password', 'salt', Math.ceil(size * 8000), 64, 'sha512');
}

function inSystemCalls(size) {
  for (let i = 0; i < size * 200; i++) readSync(zeros, block);
}

function inSleep(size) {
  Atomics.wait(neverSet, 0, 0, size * 5);
}

const kinds = [inJavaScript, inOpenSsl, inSystemCalls, inSleep];
const cpu = Object.fromEntries(kinds.map(({ name }) => [name, 0]));
const wall = { ...cpu };

repeatFor(Number(process.argv[2]), () => {
  for (const kind of kinds) {
    const before = { cpu: cpuTime(), wall: performance.now() };
    // Random lengths keep the work from falling into step with the clock.
    kind(scale * (0.5 + Math.random()));
    wall[kind.name] += performance.now() - before.wall;
    cpu[kind.name] += cpuTime() - before.cpu;
  }
});
console.log(JSON.stringify({ cpu, wall }));
