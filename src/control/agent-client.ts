import { once } from 'node:events';
import { closeSync, constants, openSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { basename, dirname } from 'node:path';
import { type ErrorCode, ProfctlError } from '../model/errors';
import { type AgentRequest, encodeRequest } from './agent-request';
import { type AgentStatus, parseStatus } from './agent-status';
import { sendWithFile } from './system-calls';
import { systemError } from './system-error';

export type { AgentRequest, StartRequest } from './agent-request';
export type { AgentStatus, RecordingStatus } from './agent-status';

/** The agent's process has ended. */
export const AGENT_GONE = 'ERR_PROFCTL_AGENT_GONE';
export const TIMEOUT = 'ERR_PROFCTL_TIMEOUT';

/** In milliseconds. Starting and stopping read symbol tables and write the file. */
const TIMEOUTS = { status: 3000, start: 30_000, stop: 30_000 };
/** A memory recording ends with a full garbage collection, which takes seconds on a large heap. */
export const MEMORY_STOP_TIMEOUT = 120_000;
const MAX_SOCKET_PATH = 107;
const MAX_REPLY = 1 << 20;
const GONE_CODES = ['ENOENT', 'ECONNREFUSED', 'ECONNRESET', 'EPIPE'];

/** The pid in a socket's name; undefined if that is not an agent's. */
export function pidOfSocket(socket: string): number | undefined {
  return Number(/^(\d+)-[^.]+\.sock$/.exec(basename(socket))?.[1]) || undefined;
}

/**
 * Sends one request, with the open `file` if there is one. Rejects with the agent's error code, or with AGENT_GONE,
 * TIMEOUT or ERR_PROFCTL_CONNECT.
 */
export async function sendRequest(
  socket: string,
  request: AgentRequest,
  timeout: number = TIMEOUTS[request.verb],
  file?: number,
): Promise<AgentStatus> {
  const line = await exchange(socket, encodeRequest(request), timeout, file).catch((cause) => {
    throw explain(cause, socket, timeout);
  });
  return parseReply(socket, line);
}

export interface Subscriber {
  /** The agent has answered. */
  opened(status: AgentStatus): void;
  /** If it throws, the subscription ends with that error. */
  data(bytes: Buffer): void;
  closed(error?: Error): void;
}

/** Follows an agent's stream, and waits for a stopped process however long. Destroy the result to leave. */
export function subscribe(path: string, subscriber: Subscriber): Socket {
  const socket = connectTo(path);
  let greeting: Buffer | undefined = Buffer.alloc(0);
  let fault: Error | undefined;
  const take = (bytes: Buffer): void => {
    if (greeting) {
      greeting = Buffer.concat([greeting, bytes]);
      const end = greeting.indexOf('\n');
      if (end < 0 && greeting.length > MAX_REPLY) throw failure('EPROTO');
      if (end < 0) return;
      subscriber.opened(parseReply(path, greeting.toString('utf8', 0, end)));
      bytes = greeting.subarray(end + 1);
      greeting = undefined;
    }
    subscriber.data(bytes);
  };
  socket.on('data', (bytes: Buffer) => {
    try {
      take(bytes);
    } catch (error) {
      socket.destroy(error as Error);
    }
  });
  socket.on('error', (cause) => {
    fault = cause instanceof ProfctlError ? cause : explain(cause, path, 0);
  });
  socket.on('close', () => subscriber.closed(fault)).write('verb=subscribe\n');
  return socket;
}

function parseReply(socket: string, line: string): AgentStatus {
  const reply = new URLSearchParams(line);
  const code = reply.get('error');
  if (code) throw new ProfctlError(code as ErrorCode, `${nameOf(socket)}: ${reply.get('message') ?? code}`);
  const status = parseStatus(reply);
  if (!status) throw explain(failure('EPROTO'), socket, 0);
  return status;
}

function connectTo(path: string): Socket {
  if (Buffer.byteLength(path) <= MAX_SOCKET_PATH) return connect({ path });
  // A socket's address is short, but may go through a descriptor of its folder.
  const folder = openSync(dirname(path), constants.O_RDONLY | constants.O_DIRECTORY);
  return connect({ path: `/proc/self/fd/${folder}/${basename(path)}` }).once('close', () => closeSync(folder));
}

async function exchange(path: string, line: string, timeout: number, file?: number): Promise<string> {
  const socket = connectTo(path);
  const timer = setTimeout(() => socket.destroy(failure('ETIMEDOUT')), timeout);
  try {
    socket.setEncoding('utf8');
    if (file !== undefined) await once(socket, 'connect');
    if (file === undefined || !sendWithFile(socket, line, file)) socket.write(`${line}\n`);
    let reply = '';
    for await (const text of socket) {
      reply += text;
      if (text.includes('\n')) return reply.slice(0, reply.indexOf('\n'));
      if (reply.length > MAX_REPLY) throw failure('EPROTO');
    }
    throw failure('ECONNRESET');
  } finally {
    clearTimeout(timer);
    socket.destroy();
  }
}

const nameOf = (socket: string): string => `process ${pidOfSocket(socket) ?? `at ${socket}`}`;

function failure(code: string): NodeJS.ErrnoException {
  return Object.assign(new Error(code), { code });
}

function explain(cause: NodeJS.ErrnoException, socket: string, timeout: number): ProfctlError {
  const who = nameOf(socket);
  const { code = '' } = cause;
  if (GONE_CODES.includes(code)) return new ProfctlError(AGENT_GONE, `${who} has ended`, { cause });
  // EAGAIN: earlier requests, which it never took, fill its queue.
  if (code === 'ETIMEDOUT' || code === 'EAGAIN') {
    const within = code === 'EAGAIN' ? '' : ` within ${timeout / 1000} s`;
    const message = `${who} did not answer${within}; if it is stopped or frozen, resume it (kill -CONT) and try again`;
    return new ProfctlError(TIMEOUT, message, { cause });
  }
  if (code === 'EPROTO') return new ProfctlError('ERR_PROFCTL_PROTOCOL', `${who} sent a reply that is not an agent's`);
  return systemError('ERR_PROFCTL_CONNECT', `reach ${who}`, cause, 'run profctl as the same user, or as root');
}
