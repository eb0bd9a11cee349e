import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { launch, ROOT, run, tempDir } from '../support/cli';

/** ATTACH_TARGET_NODE tries another version of Node as the target. */
export const NODE = process.env.ATTACH_TARGET_NODE ?? process.execPath;
export const ANY_PORT = '--inspect-port=0';
export const ECHO = 'process.stdin.pipe(process.stdout); console.log("ready");';
export const PATIENT = { timeout: 30_000 };

const built = (name: string) => join(ROOT, 'dist/control/attach', name);
const ATTACH = `require(${JSON.stringify(built('index.js'))})
  .attach(...process.argv.slice(1).map(Number))
  .catch((error) => console.log(error.code, error.message))`;

export const { isNodeProcess } = require(built('index.js'));
const { listenersAround, owns } = require(built('sockets.js'));

/** Starts a program that prints "ready", with a runtime folder of its own. */
export async function startTarget(args: string[], { command = NODE, env = {} } = {}) {
  const dir = tempDir();
  const options = { cwd: dir, env: { PROFCTL_RUNTIME_DIR: join(dir, 'run') } };
  const running = launch(command, args, { ...options, env: { ...options.env, ...env } });
  onTestFinished(() => void running.child.kill('SIGKILL'));
  let stderr = '';
  running.child.stderr.on('data', (text) => {
    stderr += text;
  });
  await running.printed('ready');
  const pid = running.child.pid as number;
  const attachArgs = (timeout?: number) => ['-e', ATTACH, String(pid), ...(timeout ? [String(timeout)] : [])];
  let echoes = 0;
  return {
    ...running,
    pid,
    dir,
    options,
    attachArgs,
    stderr: () => stderr,
    /** The error, or '' on success. */
    async attach(timeout?: number) {
      const result = await run(process.execPath, attachArgs(timeout), options);
      if (result.status !== 0) throw new Error(result.stderr);
      return result.stdout;
    },
    ports: (): number[] =>
      listenersAround(pid)
        .filter((listener) => owns(pid, listener))
        .map(({ port }) => port),
    hasAddon: () => /profctl-.*\.node/.test(readFileSync(`/proc/${pid}/maps`, 'utf8')),
    /** Resolves once the event loop has made several turns. */
    async answers() {
      for (let turn = 0; turn < 4; turn++) {
        running.child.stdin.write(`echo ${++echoes}\n`);
        await running.printed(`echo ${echoes}\n`);
      }
    },
  };
}

/** Whether an injector still works on this process. */
export const hasInjector = (pid: number) => readFileSync('/proc/net/unix', 'utf8').includes(`@profctl-attach-${pid}-`);

export const targetAccepts = (flag: string) => execFileSync(NODE, ['--help'], { encoding: 'utf8' }).includes(flag);

/** A server on a free loopback port that counts who connects. */
export async function mockServer() {
  const mock = { port: 0, connections: 0, close: () => new Promise((done) => server.close(done)) };
  const server = createServer((socket) => {
    mock.connections++;
    socket.destroy();
  });
  await new Promise<void>((done) => server.listen(0, '127.0.0.1', done));
  onTestFinished(() => void server.close());
  mock.port = (server.address() as { port: number }).port;
  return mock;
}
