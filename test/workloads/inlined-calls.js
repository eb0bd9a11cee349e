// Three functions from two files, which the optimiser merges into one frame.
const { repeatFor } = require('./cpu-time');
const { innermost } = require('./inlined-callee');

function middle(seed) {
  return innermost(seed) ^ 1; // middle's call
}

function outermost() {
  let hash = 0;
  for (let i = 0; i < 1e4; i++) hash = middle(hash); // outermost's call
  return hash;
}

repeatFor(800, outermost);
