// Allocates the same 402 MB in each of ten zones, and prints how much memory lies outside V8's heap after each.
const { zone } = require('../..');
const { makeGarbage } = require('./keep-and-waste');

const { readFileSync } = require('node:fs');

/** Private memory that the process has asked for, less V8's heap. Unlike RSS, it counts untouched pages too. */
function outsideHeap() {
  const data = Number(/VmData:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]) * 1024;
  return data - process.memoryUsage().heapTotal;
}

async function main() {
  const sizes = [];
  for (let window = 0; window < 10; window++) {
    zone.push(`window ${window}`);
    for (let round = 0; round < 50; round++) {
      makeGarbage();
      await new Promise((resume) => setTimeout(resume, 2));
    }
    zone.pop();
    sizes.push(outsideHeap());
  }
  console.log(JSON.stringify(sizes));
}

main();
