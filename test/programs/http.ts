import { once } from 'node:events';
import { createServer, type IncomingMessage, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { created } from './files';
import type { Session } from './program';

/** Servers listen on this socket in their working folder. */
const SOCKET = 'http.sock';

export const listening = (session: Session) => created(session, SOCKET);

/** Each request has a connection of its own. */
export async function ask(session: Session, path: string, body?: object) {
  const post = body && { method: 'POST', headers: { 'content-type': 'application/json' } };
  const sent = request({ socketPath: join(session.cwd, SOCKET), path, agent: false, ...post }).end(
    JSON.stringify(body),
  );
  const [response] = (await once(sent, 'response')) as [IncomingMessage];
  return `${response.statusCode} ${await text(response)}`;
}

export async function inTurn<T>(count: number, step: (index: number) => Promise<T>) {
  const results: T[] = [];
  for (let index = 0; index < count; index++) results.push(await step(index));
  return results;
}

/** Resolves with the address of a server that answers with the request's path, until the calling test ends. */
export async function echoServer() {
  const server = createServer(({ url }, response) => response.end(url)).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server, 'listening');
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}
