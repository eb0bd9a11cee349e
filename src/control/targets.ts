import { ProfctlError } from '../model/errors';
import { type Discovery, findAgents } from './discovery';
import { commandOf, inheritsAgent, isOurs, ProcessTable } from './process-table';

export const NO_AGENT = 'ERR_PROFCTL_NO_AGENT';
export const HOW_TO_GET_AN_AGENT =
  'attach to a Node process with "profctl start --pid PID", or launch Node or LuaJIT with "profctl run -- COMMAND"';

const MAX_COMMAND = 60;

/** A process and everything below it. */
export interface Target {
  root: number;
  /** Its agents are in another pid namespace, so their pids mean other processes here. */
  foreign: boolean;
  /** Its processes at this moment, parents first. */
  members(): number[];
}

export type Warn = (message: string) => void;

/** Leaves out this process, which has an agent if NODE_OPTIONS gives one to every Node. Given pids, keeps their order. */
export async function findOtherAgents(
  pids?: readonly number[],
  except: readonly number[] = [],
  timeout?: number,
): Promise<Discovery> {
  const only = (pid: number): boolean => pid !== process.pid && !except.includes(pid) && (pids?.includes(pid) ?? true);
  const found = await findAgents({ only, timeout });
  if (pids) found.agents.sort((a, b) => pids.indexOf(a.pid) - pids.indexOf(b.pid));
  return found;
}

export async function targetOf(pid: number): Promise<Target> {
  if (new ProcessTable().parentOf(pid) !== undefined) {
    if (isOurs(pid) || (await findOtherAgents(localTarget(pid).members())).agents.length > 0) return localTarget(pid);
    throw new ProfctlError(
      'ERR_PROFCTL_DENIED',
      `process ${pid} belongs to another user; run profctl as that user, or as root`,
    );
  }
  if ((await findOtherAgents([pid])).agents.length > 0) return { root: pid, foreign: true, members: () => [pid] };
  throw new ProfctlError('ERR_PROFCTL_NO_PROCESS', `there is no process ${pid}; check --pid`);
}

/** The one process tree that carries an agent. */
export async function onlyTarget(warn: Warn): Promise<Target> {
  const found = await findOtherAgents();
  for (const warning of found.warnings) warn(warning);
  const targets = treesOf(found);
  if (targets.length === 1) return targets[0];
  if (targets.length === 0) throw new ProfctlError(NO_AGENT, `no process has an agent; ${HOW_TO_GET_AN_AGENT}`);
  const choices = targets.map(({ root }) => ({
    pid: root,
    command: found.agents.find(({ pid }) => pid === root)?.command ?? commandOf(root),
  }));
  throw ambiguous(`${targets.length} process trees have an agent`, choices);
}

export function ambiguous(cause: string, choices: readonly { pid: number; command: string }[]): ProfctlError {
  const shorten = (text: string): string =>
    text.length > MAX_COMMAND ? `${text.slice(0, 12)}...${text.slice(15 - MAX_COMMAND)}` : text;
  const list = choices.map(({ pid, command }) => `${pid} (${shorten(command)})`).join(', ');
  return new ProfctlError('ERR_PROFCTL_AMBIGUOUS', `${cause}: ${list}; choose one with --pid`);
}

function localTarget(root: number): Target {
  return { root, foreign: false, members: () => new ProcessTable().treeOf(root) };
}

function treesOf({ agents, unreachable }: Discovery): Target[] {
  const table = new ProcessTable();
  const foreign = agents.filter(({ pid, parentPid }) => table.parentOf(pid) !== parentPid);
  const local = [...agents.filter((agent) => !foreign.includes(agent)), ...unreachable].map(({ pid }) => pid);
  // A shell under `profctl run` has no agent, and still makes one tree of the programs that it starts.
  const roots = local.map(
    (pid) => table.lineageOf(pid).findLast((up) => local.includes(up) || inheritsAgent(up)) ?? pid,
  );

  const below = (root: number): number[] => [
    root,
    ...foreign.filter(({ pid, parentPid }) => parentPid === root && pid > root).flatMap(({ pid }) => below(pid)),
  ];
  const foreignRoots = foreign.filter(
    (agent) => !foreign.some(({ pid }) => pid === agent.parentPid && pid < agent.pid),
  );
  return [
    ...[...new Set(roots)].map(localTarget),
    ...foreignRoots.map(({ pid }) => ({ root: pid, foreign: true, members: () => below(pid) })),
  ];
}
