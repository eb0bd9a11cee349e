import { randomBytes } from 'node:crypto';
import { closeSync, existsSync, lstatSync, mkdirSync, openSync, renameSync, unlinkSync } from 'node:fs';
import { createServer, type Server, type Socket } from 'node:net';
import { join, resolve } from 'node:path';
import { setInterval } from 'node:timers';
import { ProfctlError } from '../../model/errors';
import { refusal } from './request';

const MAX_LINE = 64 * 1024;
/** The shortest of the platforms' limits. */
const MAX_ADDRESS = 103;
const CHECK_MILLISECONDS = 4000;
const REQUEST_MILLISECONDS = 10_000;

type Serve = (line: string, client: Socket) => void;

/** Listens for as long as the process lives, without keeping it alive. Throws if it cannot. */
export function openControlSocket(serve: Serve): void {
  const folder = resolve(process.env.PROFCTL_RUNTIME_DIR || `/tmp/profctl-${process.geteuid?.()}`);
  const name = `${process.pid}-${randomBytes(4).toString('hex')}`;
  const path = join(folder, `${name}.sock`);
  let server = listen(folder, name, serve);
  setInterval(() => {
    if (existsSync(path)) return;
    quietly(() => {
      server.close();
      server = listen(folder, name, serve);
    });
  }, CHECK_MILLISECONDS).unref();
  process.once('exit', () => quietly(() => unlinkSync(path)));
}

function listen(folder: string, name: string, serve: Serve): Server {
  // Node does not tell who a peer is, so the folder alone keeps other users out.
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const stats = lstatSync(folder);
  if (!stats.isDirectory() || stats.uid !== process.geteuid?.() || stats.mode & 0o077) {
    throw new Error(`${folder} must be a folder of this user's, with mode 0700`);
  }
  const server = createServer((client) => readRequest(client, serve)).on('error', () => {});
  // Between bind and listen a socket looks stale, and a client would remove it.
  const unready = join(folder, `.${name}`);
  const descriptor = openSync(folder, 'r');
  const path = Buffer.byteLength(unready) <= MAX_ADDRESS ? unready : `/proc/self/fd/${descriptor}/.${name}`;
  // Exclusive, or a cluster's worker would ask its primary to listen.
  server.listen({ path, exclusive: true }).unref();
  closeSync(descriptor);
  if (!server.listening) throw new Error(`cannot listen in ${folder}`);
  renameSync(unready, join(folder, `${name}.sock`));
  return server;
}

function readRequest(client: Socket, serve: Serve): void {
  let text = '';
  const take = (more: string): void => {
    text += more;
    const end = text.indexOf('\n');
    if (end < 0 && text.length <= MAX_LINE) return;
    client.off('data', take).setTimeout(0);
    if (end >= 0 && end <= MAX_LINE) serve(text.slice(0, end), client);
    else client.end(`${refusal(new ProfctlError('ERR_PROFCTL_PROTOCOL', 'the request is too long'))}\n`);
  };
  client.unref().setEncoding('utf8').on('data', take);
  client.on('error', () => {}).setTimeout(REQUEST_MILLISECONDS, () => client.destroy());
}

function quietly(work: () => void): void {
  try {
    work();
  } catch {
    // The program matters more than its socket.
  }
}
