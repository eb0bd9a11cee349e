// A small web service on a free loopback port, which it prints. It stops when its stdin ends.
const { createHash } = require('node:crypto');
const { gzipSync } = require('node:zlib');
const express = require('express');

const app = express().use(express.json());

app.get('/users/:id', function listOrders(request, response) {
  const orders = Array.from({ length: 50 }, (_, index) => ({ index, user: request.params.id, at: new Date() }));
  response.json(orders);
});

app.post('/orders', function storeOrder(request, response) {
  const packed = gzipSync(JSON.stringify(request.body));
  response.send(createHash('sha256').update(packed).digest('hex'));
});

const server = app.listen(0, '127.0.0.1', () => console.log(server.address().port));
process.stdin.resume().on('end', () => server.close().closeAllConnections());
