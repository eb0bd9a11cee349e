// JavaScript calls V8's C++, which calls JavaScript, which calls OpenSSL.
const { pbkdf2Sync } = require('node:crypto');
const { repeatFor } = require('./cpu-time');

const secret = {
  toJSON() {
    return pbkdf2Sync('password', 'salt', 5000, 64, 'sha512').length;
  },
};

function serialize() {
  return JSON.stringify({ secret });
}

repeatFor(500, serialize);
