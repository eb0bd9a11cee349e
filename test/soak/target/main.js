// Repeats a hazard, and prints a result that does not depend on how long it took.
// Usage: node --expose-gc --allow-natives-syntax main.js HAZARD MILLISECONDS SEED
const { writeSync } = require('node:fs');
const { LOOPS, ENDINGS } = require('./hazards');

async function main(name, milliseconds, seed) {
  const hazard = LOOPS[name] ?? LOOPS.contexts;
  let [last, deadline] = [];
  do {
    const result = JSON.stringify(await hazard(seed));
    if (result !== last) writeSync(1, `${result}\n`);
    last = result;
    // The first round may be all preparation.
    deadline ??= performance.now() + milliseconds;
  } while (performance.now() < deadline);
  await ENDINGS[name]?.(seed);
}

main(process.argv[2], Number(process.argv[3]), Number(process.argv[4]));
