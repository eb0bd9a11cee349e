// Handles signals while it works. Usage: signal-listener.js fatal|own|greedy
const { setTimeout: sleep } = require('node:timers/promises');
const { repeatFor } = require('./cpu-time');

const FATAL = ['SIGALRM', 'SIGHUP', 'SIGINT', 'SIGIO', 'SIGPWR', 'SIGSYS', 'SIGUSR2', 'SIGVTALRM', 'SIGXCPU'];
const spin = () => Array.from({ length: 1000 }, Math.random);
const ignore = () => {};

function measured() {
  repeatFor(500, spin);
}

const CASES = {
  // What the signal-exit package does.
  async fatal() {
    for (const signal of FATAL) process.once(signal, () => process.kill(process.pid, signal));
    measured();
    await sleep(50);
  },

  async own() {
    let received = 0;
    process.on('SIGURG', () => received++);
    await sleep(500);
    received = 0;
    measured();
    process.kill(process.pid, 'SIGURG');
    await sleep(100);
    console.log(received);
    // This puts the default action back.
    process.removeAllListeners('SIGURG');
    repeatFor(200, spin);
  },

  greedy() {
    repeatFor(2500, () => process.on('SIGURG', ignore).off('SIGURG', ignore));
  },
};

CASES[process.argv[2]]();
