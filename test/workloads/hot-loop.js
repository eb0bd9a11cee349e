// One hot function, whose tier the caller picks with V8's flags.
const { repeatFor } = require('./cpu-time');

function hotLoop() {
  let hash = 1;
  for (let i = 0; i < 3e5; i++) hash = ((hash << 3) ^ i) & 0xffffff;
  return hash;
}

repeatFor(500, hotLoop);
