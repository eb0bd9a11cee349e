// A regular expression that backtracks.
const { repeatFor } = require('./cpu-time');

function validate() {
  return /^(a+)+b$/.test('a'.repeat(18));
}

repeatFor(500, validate);
