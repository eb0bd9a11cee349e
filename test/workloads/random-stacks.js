// Works in deep stacks that never repeat, which makes a recording grow fast, until its stdin ends.
// Prints "ready PID;", then "worked N;" for each 100 ms of CPU time, and last "finished".
const { repeatFor } = require('./cpu-time');

const descend = (depth) =>
  1 + (depth === 0 ? (repeatFor(0.3, Math.random) ?? 0) : (Math.random() < 0.5 ? left : right)(depth - 1));
const left = (depth) => 1 + descend(depth);
const right = (depth) => 2 + descend(depth);

let rounds = 0;
const timer = setInterval(() => {
  repeatFor(100, () => descend(500));
  console.log(`worked ${++rounds};`);
}, 1);
process.stdin.resume().on('end', () => {
  clearInterval(timer);
  console.log('finished');
});
console.log(`ready ${process.pid};`);
