// Takes the steps that its arguments name, beside an addon that has a JIT code event handler.
const { runInThisContext } = require('node:vm');
const { repeatFor } = require('./cpu-time');

const [profctl, addonPath, ...names] = process.argv.slice(2);
const { sysprof } = require(profctl);
const addon = require(addonPath);
const compiled = [];

// Prints how many of 20 new functions the addon was told of, and of how many it got the lines.
function compile() {
  const before = [addon.functions(), addon.lineTables()];
  for (let i = 0; i < 20; i++) {
    compiled.push(new Function(`return function counted() { return ${compiled.length}; }`)());
    compiled.at(-1)();
  }
  console.log(`${addon.functions() - before[0]} ${Math.min(addon.lineTables() - before[1], 20)}`);
}

function repeat(work) {
  repeatFor(150, work);
}

const steps = {
  install: addon.install,
  remove: addon.remove,
  compile,
  total: () => console.log(`${addon.functions()}`),
  start: () => sysprof.start({ interval: 1 }),
  stop: () => sysprof.stop(),
  burn: () => {
    const source = 'let sum = 0; for (let i = 0; i < 1e6; i++) sum += i % 7; return sum;';
    const fresh = runInThisContext(`(function fresh() { ${source} })`, 'fresh.js');
    fresh();
    gc();
    repeat(fresh);
  },
};
for (const name of names) steps[name]();
