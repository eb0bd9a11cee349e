// JavaScript, sleep and thread-pool crypto. Prints the milliseconds of CPU time that the process used while recorded.
const { pbkdf2 } = require('node:crypto');
const { setTimeout: sleep } = require('node:timers/promises');
const { promisify } = require('node:util');
const { sysprof } = require('../..');
const { repeatFor } = require('./cpu-time');

const hash = () => promisify(pbkdf2)('password', 'salt', 100_000, 64, 'sha512');

async function main() {
  sysprof.start({ interval: 1 });
  const before = process.cpuUsage();
  for (let round = 0; round < 4; round++) {
    const hashes = [hash(), hash(), hash()];
    repeatFor(200, Math.random);
    await Promise.all(hashes);
    await sleep(100);
  }
  const { user, system } = process.cpuUsage(before);
  sysprof.stop();
  console.log((user + system) / 1000);
}

main();
