// Each line of input names the phase to work in from then on: its zone, its function and, with ".js", its file.
// It prints "began NAME TIME;" as it turns. In the phase "hoard" it also keeps what it allocates.
const { createInterface } = require('node:readline');
const { runInThisContext } = require('node:vm');
const { zone } = require('profctl');

const SPIN =
  '{ let sum = 0; for (let i = 0; i < 5e5; i++) sum += i % 7; if (kept?.length < 5000) kept.push(new Array(4000).fill(sum)); }';
const hoard = [];
let phase;

createInterface({ input: process.stdin }).on('line', (name) => {
  const methods = runInThisContext(`({ ${JSON.stringify(name)}(kept) ${SPIN} })`, { filename: `${name}.js` });
  phase = { name, work: methods[name] };
  console.log(`began ${name} ${Date.now()};`);
});

setInterval(function turn() {
  if (!phase) return;
  zone.push(phase.name);
  phase.work(phase.name === 'hoard' ? hoard : undefined);
  zone.pop();
}, 4);
console.log(`ready ${process.pid};`);
