// A client of docs/control-protocol.md that shares no code with profctl's own.
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { announced, NODE, scene } from '../control/support';
import { ROOT, workload } from '../support/cli';

const { StreamDecoder } = require(join(ROOT, 'dist/stream/decoder.js'));
const { ProfileSink } = require(join(ROOT, 'dist/stream/sink.js'));
const { Profile } = require(join(ROOT, 'dist/model/profile.js'));

export const ENGINES = ['native', 'portable'];
export const [RUN, OTHER_RUN] = ['0123456789abcdef', 'fedcba9876543210'];
export const REGISTER = join(ROOT, 'dist/agent/register.js');

type Fields = Record<string, string | number>;
export const encode = (fields: Fields) => new URLSearchParams(fields as Record<string, string>).toString();
const decode = (line: string) => Object.fromEntries(new URLSearchParams(line));

/** Decodes a stream as it arrives. */
export function reader() {
  const profile = new Profile();
  const gaps: string[] = [];
  const sink = Object.assign(new ProfileSink(profile), {
    gap: (_: unknown, joining: boolean) => gaps.push(joining ? 'joined' : 'missed'),
  });
  const decoder = new StreamDecoder(sink, 'stream');
  return {
    profile,
    gaps,
    recordings: profile.recordings,
    losses: decoder.losses,
    push: (bytes) => decoder.push(bytes),
  };
}

export function readStream(bytes: Buffer) {
  const stream = reader();
  stream.push(bytes);
  return stream;
}

export const readRecording = (path: string) => readStream(readFileSync(path));

export function clientOf(socketPath: () => string) {
  const open = () => {
    const socket = connect(socketPath()).on('error', () => {});
    onTestFinished(() => void socket.destroy());
    return socket;
  };
  /** Resolves with the reply, and leaves what follows it unread. */
  const replyOn = (socket: ReturnType<typeof open>) =>
    new Promise<Record<string, string>>((resolve, reject) => {
      let bytes = Buffer.alloc(0);
      const take = (more: Buffer) => {
        bytes = Buffer.concat([bytes, more]);
        const end = bytes.indexOf('\n');
        if (end < 0) return;
        socket.off('data', take).pause();
        socket.unshift(bytes.subarray(end + 1));
        resolve(decode(bytes.toString('utf8', 0, end)));
      };
      socket.on('data', take).on('close', () => reject(new Error('the agent hung up')));
    });
  const send = (line: string) => {
    const socket = open();
    socket.write(`${line}\n`);
    return replyOn(socket).finally(() => socket.destroy());
  };
  const ask = (verb: string, fields: Fields = {}) => send(encode({ verb, ...fields }));

  async function subscribe() {
    const socket = open();
    socket.write('verb=subscribe\n');
    const reply = await replyOn(socket);
    const stream = {
      ...reader(),
      socket,
      reply,
      header: Buffer.alloc(0),
      closed: once(socket, 'close').catch(() => {}),
    };
    socket.resume().on('data', (bytes: Buffer) => {
      if (stream.header.length < 16) stream.header = Buffer.concat([stream.header, bytes]).subarray(0, 16);
      stream.push(bytes);
    });
    return stream;
  }
  return { open, replyOn, send, ask, subscribe };
}

/** A program with a sleeping agent, which runs whatever it is told. `prefix` is a command that launches it. */
export async function agentOf(
  engine: string,
  { env = {}, prefix = [] as string[], flags = [] as string[], where = scene() } = {},
) {
  const variables = Object.entries({ PROFCTL_ENGINE: engine, ...env }).map(([name, value]) => `${name}=${value}`);
  const running = where.spawn([
    'env',
    ...variables,
    ...prefix,
    NODE,
    ...flags,
    '-r',
    REGISTER,
    workload('obedient.js'),
  ]);
  const pid = await announced(running, 'ready');
  const sockets = (owner = pid) =>
    (existsSync(where.agents) ? readdirSync(where.agents) : [])
      .filter((name) => name.startsWith(`${owner}-`))
      .map((name) => join(where.agents, name));
  let lines = 0;
  return {
    ...clientOf(() => sockets()[0]),
    where,
    pid,
    sockets,
    path: join(where.cwd, 'sysprof.bin'),
    result: running.result,
    /** Runs the body of an async function there, with the tools of the workload, and resolves with its result. */
    async run(code: string) {
      const number = ++lines;
      running.child.stdin.write(`${JSON.stringify(code)}\n`);
      const output = await running.printed(`done ${number} `);
      return JSON.parse(new RegExp(`^done ${number} (.*);$`, 'm').exec(output)?.[1] as string);
    },
    finish() {
      running.child.stdin.end();
      return running.result;
    },
  };
}

export const samplesIn = ({ counters }: Record<string, string>) =>
  counters.split(',').reduce((sum, pair) => sum + Number(pair.split(':')[1]), 0);
