import { type ChildProcess, spawn } from 'node:child_process';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../toolchain/paths';
import { findAgents } from '../discovery';
import { AGENT, plainEnvironment, prepareAgentFiles } from './agent-files';
import type { Job, Progress, Stage } from './injector';
import { abiOf, findNodeImage } from './node-image';
import { readInspectorOptions } from './node-options';
import { checkProcess } from './preflight';
import { PRELOAD_REMEDY, refusal } from './refusal';
import { isAlive, variableOf } from './target';

const INJECTOR = join(PACKAGE_ROOT, 'dist/control/attach/injector.js');
const STAGE_TIMEOUT_MS = 10_000;
const TIMEOUT_REASONS: Record<Stage, string> = {
  queued: 'an earlier attempt is still waiting for its inspector',
  signalled: 'its inspector did not open; it may be blocked in a call such as spawnSync, or handle SIGUSR1 itself',
  connecting: 'its inspector does not answer; it may be blocked in a call such as spawnSync',
};

/** Goes by the code that the process runs, not by its name. False if we may not look into it. */
export function isNodeProcess(pid: number): boolean {
  return findNodeImage(pid) !== undefined;
}

/** Loads a sleeping agent into a running Node process. A failure says if an inspector of our making may be open. */
export async function attach(pid: number, timeoutMs: number = STAGE_TIMEOUT_MS): Promise<void> {
  try {
    const { target, image } = checkProcess(pid);
    const options = readInspectorOptions(pid);
    if (options.obstacle) throw new Error(`it was started with ${options.obstacle}`);
    const abi = abiOf(image);
    if (!abi) throw new Error(`its version of Node is unknown; ${PRELOAD_REMEDY}`);
    await prepareAgentFiles(target, abi);
    await runInjector({ target, options, agent: AGENT }, timeoutMs);
    await confirmAgent(pid);
  } catch (error) {
    throw refusal(pid, (error as Error).message, error);
  }
}

async function confirmAgent(pid: number): Promise<void> {
  const { agents, unreachable } = await findAgents({ only: (other) => other === pid });
  if (agents.length > 0) return;
  if (unreachable.length > 0) throw unreachable[0].error;
  const folder = variableOf(pid, 'PROFCTL_RUNTIME_DIR');
  const remedy = folder ? `set PROFCTL_RUNTIME_DIR to ${folder}` : 'unset PROFCTL_RUNTIME_DIR, and share its /tmp';
  throw new Error(`its agent is loaded, but listens in another folder; ${remedy}`);
}

function spawnInjector(job: Job): ChildProcess {
  const injector = spawn(process.execPath, [INJECTOR], {
    cwd: '/',
    detached: true,
    env: plainEnvironment(),
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  // The callback takes the error if it has gone.
  return injector.once('spawn', () => injector.send(job, () => {}));
}

function runInjector(job: Job, timeoutMs: number): Promise<void> {
  const injector = spawnInjector(job);
  let timer: NodeJS.Timeout | undefined;
  let baseline = job.baseline;
  let port: number | undefined;
  const state = (): string => (port ? `its inspector is open on port ${port}` : 'its inspector may yet open');
  const aside = (): string =>
    baseline ? ` (${state()}; process ${injector.pid} stays behind to try to close it)` : '';

  return new Promise<void>((resolve, reject) => {
    injector.on('error', reject).on('disconnect', () => {
      clearTimeout(timer);
      const interrupted = new Error(`the attempt was interrupted${baseline ? `; ${state()}, unwatched` : ''}`);
      // Somebody has killed it after the signal. A successor goes on from there.
      if (baseline && !job.baseline && isAlive(job.target)) resolve(runInjector({ ...job, baseline }, timeoutMs));
      else reject(interrupted);
    });
    injector.on('message', (progress: Progress) => {
      clearTimeout(timer);
      if ('done' in progress) return resolve();
      port = progress.port;
      if ('failure' in progress) return reject(new Error(progress.failure + (port ? aside() : '')));
      baseline = progress.baseline ?? baseline;
      // Queueing includes our own checks, which a short limit should not cut off.
      const limit = progress.stage === 'queued' ? Math.max(timeoutMs, STAGE_TIMEOUT_MS) : timeoutMs;
      timer = setTimeout(() => reject(new Error(TIMEOUT_REASONS[progress.stage] + aside())), limit);
    });
  }).finally(() => {
    clearTimeout(timer);
    // It now loads nothing, but stays to close an inspector that opens late.
    injector.removeAllListeners('disconnect');
    if (injector.connected) injector.disconnect();
    injector.unref();
  });
}
