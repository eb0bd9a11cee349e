// One function that spends three times as long on one line as on another.
const { repeatFor } = require('./cpu-time');

function twoLoops(count) {
  let hash = 1;
  for (let i = 0; i < 3 * count; i++) hash = ((hash << 3) ^ i) & 0xffffff; // heavy line
  for (let i = 0; i < 1 * count; i++) hash = ((hash << 3) ^ i) & 0xffffff; // light line
  return hash;
}

repeatFor(1000, () => twoLoops(1e5 + Math.floor(Math.random() * 1e5)));
