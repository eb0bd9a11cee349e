// One function sets off every collection; another takes its turn and allocates nothing.
const { repeatFor } = require('./cpu-time');

const survivors = new Array(1e5).fill(null);

function makeGarbage() {
  for (let i = 0; i < survivors.length; i++) survivors[i] = { index: i, items: [i, i] };
}

function makeNothing() {
  let hash = 1;
  for (let i = 0; i < 1e6; i++) hash = ((hash << 3) ^ i) & 0xffffff;
  return hash;
}

repeatFor(800, () => {
  makeGarbage();
  makeNothing();
});
