const { createHash } = require('node:crypto');
const { createServer } = require('node:http');

function digest(text) {
  let hash = text;
  for (let round = 0; round < 500; round++) hash = createHash('sha256').update(hash).digest('hex');
  return hash;
}

const server = createServer(({ url }, response) => {
  console.log(`asked for ${url}`);
  response.end(`${url} ${digest(url)}`);
});
server.listen('http.sock', () => process.send('ready'));
process.on('SIGINT', () => server.close(() => process.exit()));
