// Three parts of CPU time to one, in two zones and between sleeps that use none.
const { zone } = require('../..');
const { repeatFor } = require('../workloads/cpu-time');

function heavy() {
  repeatFor(90, Math.random);
}

function light() {
  repeatFor(30, Math.random);
}

function blocked() {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 40);
}

async function main() {
  for (let round = 0; round < 10; round++) {
    await zone.run('large', async () => {
      await new Promise((resolve) => setTimeout(resolve, 20));
      heavy();
    });
    zone.push('small');
    light();
    zone.pop();
    blocked();
  }
}

main();
