import { setTimeout as sleep } from 'node:timers/promises';
import { reasonOf } from '../model/errors';
import { isLuaJitProcess } from './lua-process';
import { inheritsAgent, isLauncher } from './process-table';
import { findOtherAgents, type Target, type Warn } from './targets';

const LOAD_MILLISECONDS = 3000;
const POLL_MILLISECONDS = 25;

/**
 * Gives an agent to each Node process of the target that is not in `equipped`. Only a failure of the root is fatal.
 * Resolves with the LuaJIT processes that have none, since they cannot be given one.
 */
export async function equip(target: Target, equipped: readonly number[], warn: Warn): Promise<number[]> {
  if (target.foreign) return [];
  const bare: number[] = [];
  const deadline = Date.now() + LOAD_MILLISECONDS;
  for (const pid of target.members().filter((member) => !equipped.includes(member))) {
    // Required late, since launching a command never needs it.
    const { attach, isNodeProcess }: typeof import('./attach') = require('./attach');
    if (!isNodeProcess(pid)) {
      if (isLuaJitProcess(pid) && !(await getsOwnAgent(pid, deadline))) bare.push(pid);
      continue;
    }
    if (isLauncher(pid)) continue;
    try {
      if (!(await getsOwnAgent(pid, deadline))) await attach(pid);
    } catch (error) {
      if (pid === target.root) throw error;
      warn(`process ${pid} is left out: ${reasonOf(error)}`);
    }
  }
  return bare;
}

/** A process that has only just started may be about to load an agent, and is better not signalled. */
async function getsOwnAgent(pid: number, deadline: number): Promise<boolean> {
  while (inheritsAgent(pid)) {
    if ((await findOtherAgents([pid])).agents.length > 0) return true;
    if (Date.now() > deadline) break;
    await sleep(POLL_MILLISECONDS);
  }
  return false;
}
