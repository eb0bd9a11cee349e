import { setTimeout as sleep } from 'node:timers/promises';
import { ProfctlError } from '../model/errors';
import { AGENT_GONE, MEMORY_STOP_TIMEOUT, type RecordingStatus, sendRequest } from './agent-client';
import { isOccupied, kindOf } from './agent-status';
import { type Agent, type Discovery, perRecording } from './discovery';
import { isLuaJitProcess } from './lua-process';
import { inheritsAgent, isLauncher, ProcessTable } from './process-table';
import { ambiguous, findOtherAgents, type Target, type Warn } from './targets';

const NOT_RUNNING = 'ERR_PROFCTL_NOT_RUNNING';
const POLL_MILLISECONDS = 250;

export type RecordingAgent = Agent & { recording: RecordingStatus };

export interface Stopped {
  /** Their last words on the recording. */
  agents: RecordingAgent[];
  /** Of agents that may still record, or whose recording ended early. */
  errors: ProfctlError[];
}

const hasRecording = (agent: Agent): agent is RecordingAgent => agent.recording !== null;
const recordersIn = (agents: Agent[]): RecordingAgent[] => agents.filter(hasRecording).filter(isOccupied);

/** Stops whatever the target records or, without one, the only run, or both runs of one process. Resolves once the files are complete. */
export async function stopRecording(target: Target | undefined, warn: Warn): Promise<Stopped> {
  const found = await findOtherAgents(target?.members());
  for (const warning of found.warnings) warn(warning);
  found.agents = await perRecording(found.agents);
  const recorders = parentsFirst(recordersIn(found.agents));
  if (recorders.length === 0) throw found.unreachable[0]?.error ?? notRecording(found.agents, target);
  const runs = [...new Set(recorders.map(({ recording }) => recording.run))];
  const leaders = runs.flatMap((run) => recorders.find(({ recording }) => recording.run === run) ?? []);
  const choices = [...new Map(leaders.map((leader) => [leader.socket, leader])).values()];
  if (!target && choices.length > 1) throw ambiguous(`${runs.length} recordings are running`, choices);
  return stopRuns(runs, found, () => target?.members(), recorders, warn);
}

/** Waits until the run of `started` ends or is due, or until `interrupt`, and then completes its file. */
export async function finishRecording(started: Agent[], interrupt: AbortSignal, warn: Warn): Promise<Stopped> {
  const { run = '', until = 0, memory } = started[0].recording ?? {};
  const inRun = ({ agents }: Discovery): Agent[] => recordersIn(agents).filter((agent) => agent.recording.run === run);
  let watched = started.map(({ pid }) => pid);
  // The wall clock may step meanwhile.
  const deadline = performance.now() + (until ?? Infinity) - Date.now();
  while (watched.length > 0 && !interrupt.aborted && performance.now() < deadline) {
    const pause = Math.min(POLL_MILLISECONDS, deadline - performance.now());
    await sleep(Math.max(0, pause), undefined, { signal: interrupt }).catch(() => {});
    if (performance.now() >= deadline) break;
    const found = await findOtherAgents(watched);
    // Children that joined later may outlive those that we know.
    if (inRun(found).length + found.unreachable.length === 0) {
      watched = inRun(await findOtherAgents()).map(({ pid }) => pid);
    }
  }
  // An older agent that is stopping by itself answers only after its last collection.
  if (memory) await findOtherAgents(watched, [], MEMORY_STOP_TIMEOUT);
  return stopRuns([run], await findOtherAgents(), () => undefined, started, warn);
}

async function stopRuns(
  runs: readonly string[],
  found: Discovery,
  scope: () => number[] | undefined,
  known: readonly Agent[],
  warn: Warn,
): Promise<Stopped> {
  const stopped: Stopped = { agents: [], errors: [] };
  const asked = new Set<string>();
  const keyOf = ({ socket, recording }: RecordingAgent): string => `${recording.run} ${socket}`;
  const pending = (agents: Agent[]): RecordingAgent[] =>
    agents.filter(hasRecording).filter((agent) => runs.includes(agent.recording.run) && !asked.has(keyOf(agent)));
  const silent = found.unreachable.map(({ pid }) => pid);

  // A child may join until its parent has stopped, so look again until there is none.
  for (let agents = pending(found.agents); agents.length > 0; ) {
    for (const agent of parentsFirst(agents)) {
      asked.add(keyOf(agent));
      await stopAgent(agent, stopped);
    }
    agents = pending((await findOtherAgents(scope(), silent)).agents);
  }

  const table = new ProcessTable();
  for (const { pid, error } of found.unreachable) {
    const related = known.some((it) => table.lineageOf(pid).includes(it.pid) || table.lineageOf(it.pid).includes(pid));
    if (related) stopped.errors.push(error);
    else warn(error.message);
  }
  for (const pid of await bareGuestsBelow(stopped.agents, table)) {
    warn(
      `process ${pid} has no agent, so the recording lacks it; it began after an attach, or without profctl's variables`,
    );
  }
  return stopped;
}

/** Such as the children of a process that was attached to, or nginx after an upgrade of its binary. */
async function bareGuestsBelow(recorders: readonly RecordingAgent[], table: ProcessTable): Promise<number[]> {
  const { isNodeProcess }: typeof import('./attach') = require('./attach');
  const roots = recorders.filter(
    ({ pid, parentPid, recording }) => recording.descendants && table.parentOf(pid) === parentPid,
  );
  const below = [...new Set(roots.flatMap(({ pid }) => table.treeOf(pid)))].filter(
    // One that has only just started may be about to load its agent.
    (pid) => !recorders.some((it) => it.pid === pid) && !inheritsAgent(pid) && !isLauncher(pid),
  );
  const guests = below.filter((pid) => isLuaJitProcess(pid) || isNodeProcess(pid));
  const { agents, unreachable } = await findOtherAgents(guests);
  return guests.filter((pid) => ![...agents, ...unreachable].some((agent) => agent.pid === pid));
}

async function stopAgent(agent: RecordingAgent, stopped: Stopped): Promise<void> {
  const { socket, recording } = agent;
  const request = { verb: 'stop', run: recording.run, only: kindOf(recording) } as const;
  try {
    const last = {
      ...agent,
      ...(await sendRequest(socket, request, recording.memory ? MEMORY_STOP_TIMEOUT : undefined)),
    };
    if (!hasRecording(last)) return;
    stopped.agents.push(last);
    if (last.recording.failure) stopped.errors.push(new ProfctlError('ERR_PROFCTL_IO', endedEarly(last)));
  } catch (error) {
    // A run that came to its own end is forgotten once a background recording follows it.
    if ([AGENT_GONE, NOT_RUNNING].includes((error as ProfctlError).code)) stopped.agents.push(agent);
    else stopped.errors.push(error as ProfctlError);
  }
}

function parentsFirst(agents: RecordingAgent[]): RecordingAgent[] {
  const table = new ProcessTable();
  return agents.toSorted((a, b) => table.lineageOf(a.pid).length - table.lineageOf(b.pid).length);
}

function endedEarly({ pid, recording }: Agent): string {
  return `the recording of process ${pid} ended early: ${recording?.failure}`;
}

function notRecording(agents: Agent[], target: Target | undefined): ProfctlError {
  const failed = agents.find(({ recording }) => recording?.failure);
  const cause = target ? `process ${target.root} is not recording` : 'no process is recording';
  const background = agents.some(({ state, recording }) => state === 'recording' && recording?.background);
  const aside = background ? ' (the background recording ends with "profctl serve --auto")' : '';
  const detail = failed ? endedEarly(failed) : `begin with "profctl start"${aside}`;
  return new ProfctlError(NOT_RUNNING, `${cause}; ${detail}`);
}
