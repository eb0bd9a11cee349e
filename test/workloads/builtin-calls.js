// Time in a builtin that sets up no frame of its own, so a plain walk skips its caller.
const { repeatFor } = require('./cpu-time');

const numbers = Array.from({ length: 2000 }, (_, index) => index);
const table = new Map(numbers.map((number) => [`key${number}`, number]));
const keys = [...table.keys()];

function lookUp() {
  let found = 0;
  for (let i = 0; i < 1e5; i++) found += table.get(keys[i % keys.length]);
  return found;
}

repeatFor(600, lookUp);
