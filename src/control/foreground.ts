import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, fstatSync, openSync } from 'node:fs';
import { constants, devNull } from 'node:os';
import { GroupWitness } from './group-witness';
import { systemError } from './system-error';

/** Listening for SIGUSR1 also keeps it from opening our own inspector. */
const FORWARDED: readonly NodeJS.Signals[] = [
  'SIGHUP',
  'SIGINT',
  'SIGQUIT',
  'SIGABRT',
  'SIGUSR1',
  'SIGUSR2',
  'SIGALRM',
  'SIGTERM',
  'SIGWINCH',
];

/** Exactly one of the two is null. */
export interface Outcome {
  status: number | null;
  signal: NodeJS.Signals | null;
}

/** Runs a command on our stdio and in our process group. Each signal that we get reaches it exactly once. */
export async function runInForeground(command: readonly string[], env: NodeJS.ProcessEnv): Promise<Outcome> {
  releaseInspector();
  const witness = new GroupWitness(FORWARDED);
  await witness.ready();

  let child: ChildProcess | undefined;
  for (const signal of FORWARDED) {
    // The user's NODE_OPTIONS may have loaded handlers here that are meant for the command.
    process.removeAllListeners(signal).on(signal, async () => {
      if (!(await witness.alsoGot(signal))) child?.kill(signal);
    });
  }
  try {
    child = spawn(command[0], command.slice(1), { stdio: 'inherit', env });
    await once(child, 'spawn');
    releasePipes();
    // A signal that we may not send, as to a setuid command, is no reason to stop waiting.
    const running = child.on('error', () => {});
    return await new Promise((resolve) => running.on('exit', (status, signal) => resolve({ status, signal })));
  } catch (cause) {
    throw systemError('ERR_PROFCTL_COMMAND', `run "${command[0]}"`, cause, 'check the command after --');
  } finally {
    witness.close();
  }
}

/** Ends this process as the command ended, so that a shell or a supervisor sees no difference. */
export function exitLike({ status, signal }: Outcome): never {
  if (signal === null) process.exit(status);
  if (signal !== 'SIGKILL') {
    // Our core dump would replace the command's. Node has no setrlimit, and a missing prlimit does no other harm.
    spawnSync('prlimit', [`--pid=${process.pid}`, '--core=0'], { stdio: 'ignore' });
    // Removing the last listener restores the default action, also for a signal that Node ignores or handles.
    process.on(signal, () => {}).removeAllListeners(signal);
  }
  process.kill(process.pid, signal);
  // A container's first process cannot die by its own signal.
  process.exit(128 + constants.signals[signal]);
}

/** A pipe ends only once everybody has closed it, and a program may close its own to say something. We need stderr. */
function releasePipes(): void {
  for (const descriptor of process.platform === 'win32' ? [] : [0, 1]) {
    const stats = fstatSync(descriptor);
    if (!stats.isFIFO() && !stats.isSocket()) continue;
    closeSync(descriptor);
    // It takes the number that has just become free.
    openSync(devNull, 'r+');
  }
}

/** `--inspect` in NODE_OPTIONS is meant for the command, but we started first and hold its port. */
function releaseInspector(): void {
  if (process.features.inspector && process.env.NODE_OPTIONS?.includes('--inspect')) {
    const inspector: typeof import('node:inspector') = require('node:inspector');
    inspector.close();
  }
}
