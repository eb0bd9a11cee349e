// A caller and its callee make equal objects in equal numbers. The optimiser inlines the callee and merges each pair.
const latest = [null, null];

function callee(value) {
  return { a: value, b: value, c: value, d: value, e: value };
}

function caller() {
  for (let i = 0; i < 10_000; i++) {
    const own = { a: i, b: i, c: i, d: i, e: i };
    const other = callee(i);
    latest[0] = own;
    latest[1] = other;
  }
}

for (let round = 0; round < 1000; round++) caller();
