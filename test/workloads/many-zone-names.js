// A million distinct zone names, as when a request's id is put in one. Needs --expose-gc.
const assert = require('node:assert');
const { sysprof, zone } = require('../..');
const { repeatFor } = require('./cpu-time');

function heapUsed() {
  gc();
  return process.memoryUsage().heapUsed;
}

sysprof.start({ interval: 1 });
const before = heapUsed();
for (let request = 0; request < 1e6; request++) {
  const name = `request ${request}`;
  zone.push(name);
  assert.equal(zone.get(), name);
  assert.equal(zone.pop(), name);
}
console.log(heapUsed() - before);
zone.run('one too many', () => repeatFor(50, Math.random));
sysprof.stop();
