import { request } from 'node:http';
import { expect } from 'vitest';
import { announced, NODE, PATIENCE, scene } from '../control/support';
import { ROOT } from '../support/cli';

const ZONED = `
const { zone } = require(${JSON.stringify(ROOT)});
function spin(until) { while (performance.now() < until); }
setInterval(function tick() {
  zone.push('busy'); spin(performance.now() + 6); zone.pop();
}, 20);
console.log('ready ' + process.pid + ';');`;

type Scene = ReturnType<typeof scene>;

/** A running `profctl serve`, with a client for it. */
export async function serve(where: Scene = scene(), ...args: string[]) {
  const daemon = where.launch('serve', ...(args.includes('--port') ? [] : ['--port', '0']), ...args);
  const address = new URL((await daemon.printed('\n')).trim());
  const token = address.searchParams.get('token') as string;
  const send = (path: string, body?: unknown) =>
    fetch(`${address.origin}/api/${path}`, {
      headers: { authorization: `Bearer ${token}` },
      ...(body !== undefined && { method: 'POST', body: JSON.stringify(body) }),
    });
  const ask = async (path: string, body: unknown = {}) => {
    const response = await send(path, body);
    const reply = await response.json();
    if (!response.ok) throw new Error(reply.message);
    return reply;
  };
  const target = async (pid: number) => (await ask('overview')).targets.find((it) => it.pid === pid);
  return {
    ...daemon,
    address,
    token,
    send,
    ask,
    target,
    pid: daemon.child.pid as number,
    text: async (path: string) => (await send(path)).text(),
    reaches: (pid: number, state: string) => expect.poll(async () => (await target(pid))?.state, PATIENCE).toBe(state),
    sampled: (pid: number, count: number) =>
      expect.poll(async () => (await target(pid))?.samples ?? 0, PATIENCE).toBeGreaterThan(count),
    /** `fetch` would not send a Host of the caller's. */
    statusOf: (path: string, headers: Record<string, string> = {}) =>
      new Promise((done, fail) => {
        request(`${address.origin}${path}`, { headers }, (response) => done(response.resume().statusCode))
          .on('upgrade', (response, socket) => done(socket.destroy() && response.statusCode))
          .on('error', fail)
          .end();
      }),
  };
}

/** A program that is busy in the zone `busy`, under `profctl run` or the given verb and flags. */
export const zoned = (where: Scene, ...verb: string[]) =>
  announced(where.launch(...(verb.length > 0 ? verb : ['run']), '--', NODE, '-e', ZONED), 'ready');
