// Two async tasks that take turns, by await, timers and callbacks, with three parts of work to one.
const { stat } = require('node:fs');
const { sysprof, zone } = require('../..');
const { repeatFor } = require('./cpu-time');

const pauses = [(done) => done(), setImmediate, (done) => setTimeout(done, 1), (done) => stat('.', done)];

async function task(milliseconds) {
  for (let turn = 0; turn < 40; turn++) {
    await new Promise((resolve) =>
      pauses[turn % pauses.length](() => {
        repeatFor(milliseconds, Math.random);
        resolve();
      }),
    );
    zone.push('resumed');
    await null;
    repeatFor(milliseconds, Math.random);
    zone.pop();
  }
}

// Made before the addon loads, which must then be told of it.
zone.push('app');
sysprof.start({ interval: 1 });
Promise.all([zone.run('heavy', () => task(12)), zone.run('light', () => task(4))]).then(sysprof.stop);
