const { appendFileSync } = require('node:fs');
const bcrypt = require('bcrypt');
const app = require('fastify')();

const text = { type: 'string' };
const schema = { body: { type: 'object', required: ['name', 'password'], properties: { name: text, password: text } } };
const hashes = new Map();

// The addon works on this thread here, and in the pool for a login.
function register({ body: { name, password } }) {
  hashes.set(name, bcrypt.hashSync(password, 8));
  appendFileSync('users.txt', `${name}\n`, { mode: 0o640 });
  return { users: hashes.size };
}

async function logIn({ body: { name, password } }, reply) {
  if (await bcrypt.compare(password, hashes.get(name))) return 'welcome';
  return reply.code(403).send('wrong password');
}

app.post('/users', { schema }, register);
app.post('/logins', { schema }, logIn);
app.listen({ path: 'http.sock' });

process.once('SIGTERM', async (signal) => {
  await app.close();
  console.log(`closed after ${signal}`);
});
