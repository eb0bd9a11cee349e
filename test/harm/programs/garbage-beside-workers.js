// Makes nothing but garbage for 3 s, while workers of low priority are often put off the processor in mid-sample.
const { setPriority } = require('node:os');
const { isMainThread, Worker } = require('node:worker_threads');

function makeGarbage() {
  let last;
  for (let count = 0; count < 2000; count++) last = new Array(100).fill(count);
  return last.length;
}

function descend(depth) {
  if (depth > 0) return 1 + descend(depth - 1);
  for (;;);
}

if (isMainThread) {
  for (let count = 0; count < 4; count++) new Worker(__filename).unref();
  const end = Date.now() + 3000;
  const turn = () => makeGarbage() && Date.now() < end && setImmediate(turn);
  turn();
} else {
  setPriority(10);
  descend(1000);
}
