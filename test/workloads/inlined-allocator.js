// Only a small callee allocates, and the optimiser inlines it.
const latest = [];

function callee() {
  latest[0] = new Array(4000);
}

function caller() {
  for (let i = 0; i < 100; i++) callee();
}

for (let round = 0; round < 1000; round++) caller();
