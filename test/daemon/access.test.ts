import { once } from 'node:events';
import { statSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { expectFailure, scene } from '../control/support';
import { serve } from './support';

const UPGRADE = {
  connection: 'Upgrade',
  upgrade: 'websocket',
  'sec-websocket-version': '13',
  'sec-websocket-key': 'AAAAAAAAAAAAAAAAAAAAAA==',
};

test.each([
  ['/api/overview', {}, 200],
  ['/api/changes', UPGRADE, 101],
])('%s needs the token, the right Host and no foreign Origin', async (path, headers, accepted) => {
  const { address, token, statusOf } = await serve();
  const withToken = `${path}?token=${token}`;
  expect(address.hostname).toBe('127.0.0.1');
  expect(await statusOf(withToken, { ...headers, origin: address.origin })).toBe(accepted);
  expect(await statusOf(withToken, { ...headers, host: 'localhost:9' })).toBe(accepted);
  expect(await statusOf(path, headers)).toBe(401);
  expect(await statusOf(`${withToken}0`, headers)).toBe(401);
  for (const foreign of [{ host: 'other.test' }, { origin: 'http://other.test' }, { origin: 'null' }]) {
    expect(await statusOf(withToken, { ...headers, ...foreign })).toBe(403);
  }
});

test('a request that offers HTTP/2 is answered as if it had not', async () => {
  const { address, token, statusOf } = await serve();
  const headers = { connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c', 'http2-settings': '' };
  expect(await statusOf('/healthz', headers)).toBe(200);
  const post = request(`${address.origin}/api/flame?token=${token}`, { method: 'POST', headers });
  const [response] = await once(post.end('{"width":0}'), 'response');
  expect(await json(response)).toMatchObject({ message: expect.stringContaining('invalid width') });
});

test('bad requests get a reason, and replies carry a policy', async () => {
  const { send, address, token } = await serve();
  for (const query of [{ width: 0 }, { metric: 'heat' }, { zone: 'a' }, { path: 'x' }, []]) {
    const response = await send('flame', query);
    expect([response.status, (await response.json()).error]).toEqual([400, 'ERR_PROFCTL_INVALID_OPTION']);
  }
  expect((await fetch(`${address.origin}/api/flame?token=${token}`, { method: 'POST', body: '{' })).status).toBe(400);
  expect((await send('export/constructor')).status).toBe(400);
  expect((await send('targets/1/start', {})).status).toBe(404);
  const response = await send('flame?last=500&hideHost=true&zone=a&zone=b');
  expect(response.headers.get('content-security-policy')).toContain("default-src 'none'");
  expect(await response.json()).toMatchObject({ total: 0, names: ['all'] });
});

test('a port in use and bad options are one-line errors', async () => {
  const where = scene();
  const { address } = await serve(where);
  expectFailure(await where.profctl('serve', '--port', address.port), /already in use; choose another with --port/);
  expectFailure(await where.profctl('serve', 'missing.bin', '--port', '0'), 'cannot read missing.bin');
  expect((await where.profctl('serve', '--port', '70000')).status).toBe(2);
  expect((await where.profctl('serve', '--host', '')).status).toBe(2);
});

test('SIGTERM ends it cleanly, and the next daemon has the same address', async () => {
  const where = scene();
  const first = await serve(where);
  const socket = new WebSocket(`ws://${first.address.host}/api/changes?token=${first.token}`);
  expect(JSON.parse((await once(socket, 'message'))[0])).toEqual({ data: true, targets: true });
  const closed = once(socket, 'close');
  first.child.kill('SIGTERM');
  expect(await first.result).toMatchObject({ status: 0, signal: null });
  expect((await closed)[0]).toBe(1001);
  expect((await serve(where, '--port', first.address.port)).address.href).toBe(first.address.href);
  expect(statSync(join(where.agents, 'daemon/token')).mode & 0o777).toBe(0o600);
});
