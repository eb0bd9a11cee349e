// Work that is spread over JavaScript, V8's own C++, a regular expression, OpenSSL and zlib.
const { pbkdf2Sync } = require('node:crypto');
const { gzipSync } = require('node:zlib');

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

function main() {
  const users = createUsers(150_000);
  const text = JSON.stringify(users);
  console.log(`${countPrimes(1_500_000)} primes`);
  console.log(`${hashPasswords(users.slice(0, 40)).length} passwords hashed`);
  console.log(`${countAddresses(text)} addresses, ${gzipSync(text).length} bytes when compressed`);
}

main();
