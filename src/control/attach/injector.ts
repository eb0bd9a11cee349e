// Opens the inspector, loads the agent and closes the inspector. It is a process of its own, in its own session, so
// that the last step happens even if profctl gives up or is killed first.
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Inspector } from './inspector';
import type { InspectorOptions } from './node-options';
import { checkSignalIsSafe } from './preflight';
import { findNewInspector, findOpenInspector, isLoopback, type Listener, owns, readDescriptors } from './sockets';
import { isAlive, type Target } from './target';

export interface Job {
  target: Target;
  options: InspectorOptions;
  /** The module to load. */
  agent: string;
}

export type Stage = 'queued' | 'signalled' | 'connecting';
export type Progress = { stage: Stage } | { done: true } | { failure: string };

const LIFETIME_MS = 3_600_000;
const CLOSE_ATTEMPTS = 3;
// The signal makes Node open the inspector twice: from an interrupt, and on the next turn of the event loop. In a busy
// program that turn comes after we have left, so the inspector is closed again behind it.
const CLOSE_INSPECTOR = `(({ setImmediate }, process) => {
  setImmediate(() => setImmediate(() => process._debugEnd())).unref();
  process._debugEnd();
})(require('node:timers'), require('node:process'))`;

const { target, options, agent } = JSON.parse(process.argv[2]) as Job;
const { pid } = target;
// `require` comes from the inspector's command-line API. An earlier attempt may have left the module cached.
const LOAD_AGENT = `((agent) => {
  const problem = agent.problem && agent.retry();
  if (problem) throw problem;
})(require(${JSON.stringify(agent)}))`;

function report(progress: Progress): Promise<unknown> {
  // The callback takes the error if profctl has gone.
  return new Promise((resolve) => process.send?.(progress, resolve));
}

async function until<T>(find: () => T | undefined | Promise<T | undefined>): Promise<T> {
  for (let pause = 5; isAlive(target); pause = Math.min(pause * 1.2, 250)) {
    const found = await find();
    if (found) return found;
    await sleep(pause);
  }
  throw new Error('it has ended');
}

/** One injector at a time, or one would close the inspector under the other. The kernel frees the name on exit. */
function takeTurn(): Promise<boolean> {
  return new Promise((resolve) => {
    const lock = createServer((peer) => peer.destroy()).on('error', () => resolve(false));
    lock.listen(`\0profctl-attach-${pid}-${target.startTime}`, () => resolve(true));
  });
}

async function loadAgent(listener: Listener): Promise<void> {
  await report({ stage: 'connecting' });
  const inspector = await Inspector.connect(pid, listener);
  try {
    if (process.connected) await inspector.evaluate(LOAD_AGENT);
  } finally {
    inspector.disconnect();
  }
}

async function closeInspector(listener: Listener): Promise<void> {
  for (let attempt = 0; attempt < CLOSE_ATTEMPTS && owns(pid, listener); attempt++) {
    const inspector = await Inspector.connect(pid, listener).catch(() => undefined);
    // Success cuts the connection before any reply.
    await inspector?.evaluate(CLOSE_INSPECTOR).catch(() => {});
    inspector?.disconnect();
    for (let waited = 0; waited < 1000 && owns(pid, listener); waited += 10) await sleep(10);
  }
  if (owns(pid, listener)) throw new Error(`its inspector could not be closed, and is open on port ${listener.port}`);
}

async function inject(): Promise<void> {
  await report({ stage: 'queued' });
  await until(async () => !process.connected || (await takeTurn()));
  if (!process.connected) return;
  const open = findOpenInspector(pid, options);
  if (open) return loadAgent(open);

  const before = readDescriptors(pid).sockets;
  checkSignalIsSafe(target, options);
  process.kill(pid, 'SIGUSR1');
  await report({ stage: 'signalled' });
  const listener = await until(() => findNewInspector(pid, options, before));
  try {
    if (!isLoopback(listener.host)) throw new Error(`its inspector opened on ${listener.host}, and was closed again`);
    if (process.connected) await loadAgent(listener);
  } finally {
    await closeInspector(listener);
  }
}

// A supervisor may signal everything below profctl; that only cancels the load.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
  process.on(signal, () => process.connected && process.disconnect());
}
setTimeout(() => process.exit(1), LIFETIME_MS);
inject()
  .then(
    () => report({ done: true }),
    (error: Error) => report({ failure: error.message }),
  )
  .finally(() => process.exit());
