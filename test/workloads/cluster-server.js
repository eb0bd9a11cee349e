// Two workers share a loopback port. Prints "port PORT;" once both listen; a response is the worker's pid.
const cluster = require('node:cluster');
const { createServer } = require('node:http');
const { repeatFor } = require('./cpu-time');

function handleRequest(_request, response) {
  repeatFor(5, () => Math.sqrt(Math.random()));
  response.setHeader('connection', 'close').end(String(process.pid));
}

if (cluster.isPrimary) {
  let listening = 0;
  cluster.on('listening', (_worker, { port }) => ++listening === 2 && console.log(`port ${port};`));
  cluster.fork();
  cluster.fork();
} else {
  createServer(handleRequest).listen(0, '127.0.0.1');
}
