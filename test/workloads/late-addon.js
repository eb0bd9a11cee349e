// Loads the addon at argv[2] well after sampling has begun.
const { repeatFor } = require('./cpu-time');

repeatFor(150, () => {});
const burn = require(process.argv[2]);

function callAddon() {
  burn();
}

repeatFor(800, callAddon);
