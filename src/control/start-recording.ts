import { closeSync, existsSync, fstatSync, rmSync, statSync } from 'node:fs';
import { ProfctlError } from '../model/errors';
import { INVALID_OPTION } from '../model/options';
import { AGENT_GONE, type StartRequest, sendRequest, TIMEOUT } from './agent-client';
import { type AgentStatus, isOccupied, kindOf } from './agent-status';
import type { Agent } from './discovery';
import { equip } from './equip';
import { LUA_REMEDY } from './lua-process';
import { commandOf } from './process-table';
import { namesOwnDescriptor, openForAgent } from './recording-file';
import { systemCalls } from './system-calls';
import { findOtherAgents, NO_AGENT, type Target, type Warn } from './targets';

const RUNNING = 'ERR_PROFCTL_RUNNING';
const CANCEL_MILLISECONDS = 500;

export interface StartOptions extends Omit<StartRequest, 'until' | 'descendants'> {
  /** Milliseconds, counted once every agent is in place. */
  duration?: number;
}

/**
 * Starts one run in a process and its descendants, and resolves with the agents that record. If the root cannot start,
 * it rejects and nothing runs. Each descendant that cannot is named in a warning.
 */
export async function startRecording(target: Target, options: StartOptions, warn: Warn): Promise<Agent[]> {
  if (namesOwnDescriptor(options.path)) {
    const message = `${options.path} would mean the target's own descriptor; give --path a file or a named pipe`;
    throw new ProfctlError(INVALID_OPTION, message);
  }
  const { agents, unreachable } = await findOtherAgents(target.members());
  const silentRoot = unreachable.find(({ pid }) => pid === target.root);
  if (silentRoot) throw silentRoot.error;
  if (agents[0] && isInTheWay(agents[0], options)) throw alreadyRecording(agents[0]);
  for (const { error } of unreachable) warn(leftOut(error));
  const silent = unreachable.map(({ pid }) => pid);
  const bare = await equip(target, [...agents.map(({ pid }) => pid), ...silent], warn);

  const { duration, ...settings } = options;
  const request = { ...settings, descendants: true, until: duration && Date.now() + Math.ceil(duration) };
  const asked = new Set<string>();
  const started: Agent[] = [];
  const failures: ProfctlError[] = [];
  // The second round is for children that loaded their agent before their parent's run began.
  for (let round = 0; round < 2; round++) {
    const found = await findOtherAgents(target.members(), silent);
    for (const agent of found.agents.filter(({ socket }) => !asked.has(socket))) {
      asked.add(agent.socket);
      try {
        started.push(await startAgent(agent, request));
      } catch (error) {
        if (agent.pid === target.root && started.length === 0) throw error;
        failures.push(error as ProfctlError);
      }
    }
  }
  failures.push(...bare.filter((pid) => !started.some((agent) => agent.pid === pid)).map(bareLuaJit));
  if (started.length === 0) throw failures[0] ?? unreachable[0]?.error ?? nothingToRecord(target.root);
  for (const error of failures) if (error.code !== AGENT_GONE) warn(leftOut(error));
  return started;
}

export async function startAgent(agent: Agent, request: StartRequest): Promise<Agent> {
  const { socket } = agent;
  try {
    return { ...(await sendStart(agent, request)), socket };
  } catch (error) {
    const { code } = error as ProfctlError;
    // It will still read the request when it resumes, and must then read this one.
    if (code === TIMEOUT) {
      await sendRequest(socket, { verb: 'stop', run: request.run }, CANCEL_MILLISECONDS).catch(() => {});
    }
    if (code !== RUNNING) throw error;
    const current = { ...(await sendRequest(socket, { verb: 'status' })), socket };
    // A new child joins its parent's run by itself.
    if (current.recording?.run === request.run) return current;
    throw isOccupied(current) ? alreadyRecording(current) : error;
  }
}

async function sendStart(agent: Agent, request: StartRequest): Promise<AgentStatus> {
  const { path } = request;
  const isNew = !existsSync(path);
  const file = path && canUseOurFile(agent) ? openForAgent(path) : undefined;
  try {
    return await sendRequest(agent.socket, { verb: 'start', ...request }, undefined, file);
  } catch (error) {
    if (file !== undefined && isNew && fstatSync(file).size === 0) rmSync(path, { force: true });
    throw error;
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

/** An agent that has to open the path itself could not write a file that another user has created. */
function canUseOurFile({ takesFile, socket }: Agent): boolean {
  const owner = statSync(socket, { throwIfNoEntry: false })?.uid;
  return owner === process.geteuid?.() || (takesFile && systemCalls() !== undefined);
}

/** CPU samples can be taken beside a recording of memory alone. */
function isInTheWay(agent: Agent, { memory }: StartOptions): boolean {
  const { recording } = agent;
  return isOccupied(agent) && (memory === true || !recording || kindOf(recording) === 'cpu');
}

function leftOut(error: ProfctlError): string {
  return `left out of the recording: ${error.message}`;
}

function alreadyRecording({ pid, recording }: Agent): ProfctlError {
  const where = recording?.path ? ` to ${recording.path}` : '';
  return new ProfctlError(
    RUNNING,
    `process ${pid} is already recording${where}; run "profctl stop --pid ${pid}" first`,
  );
}

function bareLuaJit(pid: number): ProfctlError {
  return new ProfctlError(
    NO_AGENT,
    `process ${pid} runs LuaJIT with no agent, and cannot be attached to; ${LUA_REMEDY}`,
  );
}

function nothingToRecord(pid: number): ProfctlError {
  const program = commandOf(pid).split(' ')[0];
  return new ProfctlError(
    NO_AGENT,
    `process ${pid} (${program}) is not Node.js or LuaJIT, and no process below it has an agent; check --pid, or launch the program with "profctl run -- COMMAND"`,
  );
}
