// Runs one function with a long new name after another, which makes a recording grow fast, until its stdin ends.
// With the argument "workers", it also asks for a report and starts a worker in each turn.
// Prints "ready PID;", and then "turn N;" for each turn.
const { randomBytes } = require('node:crypto');
const { Worker } = require('node:worker_threads');
const { sysprof } = require('../../..');

let turns = 0;
function turn() {
  console.log(`turn ${turns++};`);
  for (let made = 0; made < 10; made++) {
    const name = `f${randomBytes(1000).toString('hex')}`;
    new Function(`return function ${name}() { for (const end = Date.now() + 2; Date.now() < end; ); }`)()();
  }
  if (process.argv[2] !== 'workers') return setImmediate(turn);
  sysprof.report();
  new Worker('0', { eval: true }).on('exit', turn);
}

process.stdin.resume().on('end', () => process.exit(0));
console.log(`ready ${process.pid};`);
turn();
