import { randomBytes } from 'node:crypto';
import { closeSync, existsSync, lstatSync, mkdirSync, openSync, renameSync, unlinkSync } from 'node:fs';
import { createServer, type Server, type Socket } from 'node:net';
import { join, resolve } from 'node:path';
import { setInterval } from 'node:timers';
import { ProfctlError } from '../../model/errors';
import { printProblem } from '../agent';
import { quietly } from '../quietly';
import { descriptorShortage } from './limits';
import { refusal } from './request';

const MAX_LINE = 64 * 1024;
/** The shortest of the platforms' limits. */
const MAX_ADDRESS = 103;
const MAX_CLIENTS = 128;
const CHECK_MILLISECONDS = 4000;
const REQUEST_MILLISECONDS = 10_000;

type Serve = (line: string, client: Socket) => void;

/**
 * Listens for as long as the process lives and can spare the descriptors, without keeping it alive. Throws if it cannot
 * listen now.
 */
export function openControlSocket(serve: Serve): void {
  const folder = resolve(process.env.PROFCTL_RUNTIME_DIR || `/tmp/profctl-${process.geteuid?.()}`);
  const name = `${process.pid}-${randomBytes(4).toString('hex')}`;
  const path = join(folder, `${name}.sock`);
  let server: Server | undefined;
  const upkeep = (): void => {
    const shortage = descriptorShortage();
    if (server && !shortage && existsSync(path)) return;
    if (server) quietly(() => unlinkSync(path));
    if (server && shortage) printProblem(`process ${process.pid} cannot be reached by profctl: ${shortage}`);
    server?.close();
    server = undefined;
    if (shortage) throw new Error(shortage);
    server = listen(folder, name, serve);
  };
  setInterval(() => quietly(upkeep), CHECK_MILLISECONDS).unref();
  process.once('exit', () => quietly(() => unlinkSync(path)));
  upkeep();
}

/** Sends the line and hangs up, whatever the client does. */
export function reply(client: Socket, line: string): void {
  client.end(`${line}\n`, () => client.destroy());
}

function listen(folder: string, name: string, serve: Serve): Server {
  // Node does not tell who a peer is, so the folder alone keeps other users out.
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const stats = lstatSync(folder);
  if (!stats.isDirectory() || stats.uid !== process.geteuid?.() || stats.mode & 0o077) {
    throw new Error(`${folder} must be a folder of this user's, with mode 0700`);
  }
  const server = createServer({ allowHalfOpen: true }, (client) => readRequest(client, serve)).on('error', () => {});
  server.maxConnections = MAX_CLIENTS;
  // Between bind and listen a socket looks stale, and a client would remove it.
  const unready = join(folder, `.${name}`);
  const descriptor = openSync(folder, 'r');
  const path = Buffer.byteLength(unready) <= MAX_ADDRESS ? unready : `/proc/self/fd/${descriptor}/.${name}`;
  // Exclusive, or a cluster's worker would ask its primary to listen.
  try {
    server.listen({ path, exclusive: true }).unref();
  } finally {
    closeSync(descriptor);
  }
  if (!server.listening) throw new Error(`cannot listen in ${folder}`);
  renameSync(unready, join(folder, `${name}.sock`));
  return server;
}

function readRequest(client: Socket, serve: Serve): void {
  let text = '';
  const hangUp = (): void => void client.destroy();
  const take = (more: string): void => {
    text += more;
    const end = text.indexOf('\n');
    if (end < 0 && text.length <= MAX_LINE) return;
    client.off('data', take).off('end', hangUp).setTimeout(0);
    if (end >= 0 && end <= MAX_LINE) serve(text.slice(0, end), client);
    else reply(client, refusal(new ProfctlError('ERR_PROFCTL_PROTOCOL', 'the request is longer than 64 KiB')));
  };
  client.unref().setEncoding('utf8').on('data', take).on('end', hangUp);
  client.on('error', () => {}).setTimeout(REQUEST_MILLISECONDS, hangUp);
}
