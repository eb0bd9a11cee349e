// A web service with one route that leaks and one bounded cache.
// It prints its loopback port, and stops when its stdin ends.
const express = require('express');

const CACHE_ENTRIES = 200;
const sessions = [];
const cache = new Map();

function rememberSession() {
  sessions.push(new Array(8000));
}

function fillCache(key) {
  cache.set(key, new Array(15_000));
  if (cache.size > CACHE_ENTRIES) cache.delete(cache.keys().next().value);
}

const app = express();
app.get('/login/:id', function logIn(request, response) {
  rememberSession();
  response.json({ id: request.params.id });
});
app.get('/page/:id', function servePage(request, response) {
  fillCache(request.params.id);
  response.json({ id: request.params.id });
});

globalThis.keptByWorkload = { sessions, cache };
const server = app.listen(0, '127.0.0.1', () => console.log(server.address().port));
process.stdin.resume().on('end', () => server.close().closeAllConnections());
