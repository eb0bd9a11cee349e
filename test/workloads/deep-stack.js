// Works for argv[3] ms of CPU time below argv[2] nested calls.
const { repeatFor } = require('./cpu-time');

function atTheBottom() {
  let hash = 1;
  for (let i = 0; i < 1e6; i++) hash = (Math.imul(hash, 31) + i) | 0;
  return hash;
}

function descend(depth) {
  if (depth > 1) descend(depth - 1);
  else repeatFor(Number(process.argv[3]), atTheBottom);
}

// From the event loop, the stack starts without the module loader's frames.
setImmediate(descend, Number(process.argv[2]));
