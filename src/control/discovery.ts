import { readdirSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import type { ProfctlError } from '../model/errors';
import { AGENT_GONE, type AgentStatus, pidOfSocket, sendRequest } from './agent-client';
import { runtimeFolders } from './runtime-folders';
import { systemError } from './system-error';

export interface Agent extends AgentStatus {
  socket: string;
}

/** An agent that is alive and gave no status, as when its process is stopped. */
export interface UnreachableAgent {
  pid: number;
  socket: string;
  error: ProfctlError;
}

export interface Discovery {
  /** By rising pid. */
  agents: Agent[];
  unreachable: UnreachableAgent[];
  warnings: string[];
}

export interface DiscoveryOptions {
  /** Only agents whose pid passes are asked, so that an unrelated stopped process costs no time. */
  only?: (pid: number) => boolean;
  /** Milliseconds. */
  timeout?: number;
}

/** Asks every agent that this user may command for its status, and removes stale sockets. */
export async function findAgents({ only = () => true, timeout }: DiscoveryOptions = {}): Promise<Discovery> {
  const { folders, warnings } = runtimeFolders();
  const found: Discovery = { agents: [], unreachable: [], warnings };
  const ask = async (socket: string): Promise<void> => {
    const pid = pidOfSocket(socket);
    if (pid === undefined || !only(pid)) return;
    try {
      found.agents.push({ ...(await sendRequest(socket, { verb: 'status' }, timeout)), socket });
    } catch (caught) {
      const error = caught as ProfctlError;
      if (error.code !== AGENT_GONE) found.unreachable.push({ pid, socket, error });
      else if ((error.cause as NodeJS.ErrnoException).code === 'ECONNREFUSED') removeStale(socket);
    }
  };
  await Promise.all(folders.flatMap(socketsIn).map(ask));
  found.agents.sort((a, b) => a.pid - b.pid);
  found.unreachable.sort((a, b) => a.pid - b.pid);
  return found;
}

/** Lists an agent twice if it runs two recordings, since a status describes only one. */
export async function perRecording(agents: readonly Agent[]): Promise<Agent[]> {
  const withSecond = async (agent: Agent): Promise<Agent[]> => {
    const { socket, state, recording } = agent;
    if (state !== 'recording' || !recording || recording.memory) return [agent];
    const second = await sendRequest(socket, { verb: 'status', only: 'memory' }).catch(() => undefined);
    const runs = second?.state === 'recording' && second.recording?.run !== recording.run;
    return runs ? [agent, { ...second, socket }] : [agent];
  };
  return (await Promise.all(agents.map(withSecond))).flat();
}

/** Leaves out links, which could lead root to a socket that the folder's owner may not use. */
export function socketsIn(folder: string): string[] {
  try {
    const sockets = readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isSocket());
    return sockets.map(({ name }) => join(folder, name));
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code === 'ENOENT') return [];
    throw systemError('ERR_PROFCTL_RUNTIME_DIR', `look for agents in ${folder}`, cause, 'give it mode 700');
  }
}

export function removeStale(socket: string): void {
  try {
    unlinkSync(socket);
  } catch {
    // Another command was first, or the folder is read-only here.
  }
}
