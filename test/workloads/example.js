// Work that is spread over JavaScript, V8's own C++, a regular expression, OpenSSL and zlib, in zones.
// With --forever it keeps going, as a server whose load shifts and whose sessions leak.
const { pbkdf2Sync } = require('node:crypto');
const { gzipSync } = require('node:zlib');
const { setTimeout: sleep } = require('node:timers/promises');
const { zone } = require('profctl');

const MAX_SESSIONS = 1_000_000;
const sessions = [];

function isPrime(number) {
  for (let divisor = 2; divisor * divisor <= number; divisor++) {
    if (number % divisor === 0) return false;
  }
  return true;
}

function countPrimes(limit) {
  let count = 0;
  for (let number = 2; number < limit; number++) if (isPrime(number)) count++;
  return count;
}

function createUsers(count) {
  return Array.from({ length: count }, (_, id) => ({ id, email: `user${id}@example.com`, password: `secret${id}` }));
}

function hashPasswords(users) {
  return users.map((user) => pbkdf2Sync(user.password, user.email, 20_000, 32, 'sha256'));
}

function countAddresses(text) {
  return text.match(/\w+@\w+\.com/g).length;
}

function rememberSessions(users) {
  for (const { email } of users) if (sessions.length < MAX_SESSIONS) sessions.push({ email, since: new Date() });
}

function inZone(name, work) {
  zone.push(name);
  const result = work();
  zone.pop();
  return result;
}

function search(size) {
  const users = createUsers(size);
  const text = inZone('serialise', () => JSON.stringify(users));
  const addresses = inZone('match', () => countAddresses(text));
  return `${addresses} addresses, ${inZone('compress', () => gzipSync(text)).length} bytes when compressed`;
}

function logIn(count) {
  rememberSessions(createUsers(100 * count));
  return `${hashPasswords(createUsers(count)).length} passwords hashed`;
}

function runOnce() {
  console.log(`${inZone('pricing', () => countPrimes(1_500_000))} primes`);
  console.log(inZone('login', () => logIn(40)));
  console.log(inZone('search', () => search(150_000)));
}

async function runForever() {
  for (;;) {
    const wave = (seconds) => 1.1 + Math.sin((2 * Math.PI * performance.now()) / 1000 / seconds);
    inZone('pricing', () => countPrimes(Math.round(120_000 * wave(11))));
    inZone('login', () => logIn(Math.round(wave(17))));
    inZone('search', () => search(Math.round(5000 * wave(7))));
    await sleep(25);
  }
}

if (process.argv.includes('--forever')) runForever();
else runOnce();
