import { closeSync, openSync } from 'node:fs';
import { devNull } from 'node:os';
import { agentEnvironment, type StartRequest } from '../control/agent-environment';
import { ensureEngine, forcedEngine, isNativePlatform } from '../control/engine';
import { type Outcome, runInForeground } from '../control/foreground';
import { canPreload, luaInit, needsPreload, preloadList } from '../control/lua-environment';
import { systemCalls } from '../control/system-calls';
import { ensureLuaLibrary } from '../toolchain/lua-library';
import { luaLibraryPath } from '../toolchain/paths';
import { say, warnOf } from './messages';

type Environment = NodeJS.ProcessEnv;

const LAUNCH_DESCRIPTORS = 12;
const SIGSYS_CAUSE =
  ', which a seccomp filter sends for a system call that it forbids; if it runs without profctl, see "Seccomp filters" in docs/reliability.md';

/**
 * Builds the agents that are missing, and resolves with a maker of the command's environment, so that a request's
 * deadline need not include the build. One guest that cannot be built is only a warning.
 */
export async function prepareLaunch(
  command: readonly string[],
  base: Environment,
): Promise<(request?: StartRequest) => Environment> {
  makeWayIfCrowded(command);
  // In turn, since they share objects.
  const nodeFailure = await ensureEngine(forcedEngine(base.PROFCTL_ENGINE || undefined), warnOf);
  const luaFailure = await ensureLuaLibrary().catch((error: Error) => error);
  if (nodeFailure && luaFailure) throw nodeFailure;
  if (nodeFailure) warnOf(`Node.js will run unprofiled: ${nodeFailure.message}`);
  if (luaFailure && isNativePlatform) warnOf(`LuaJIT will run unprofiled: ${luaFailure.message}`);
  const environment = luaFailure ? base : { ...base, ...luaVariables(command[0], base) };
  return (request) => agentEnvironment(request, environment);
}

/** Runs the command to its end, and names the signal if one ended it: a shell would blame us. */
export async function runCommand(command: readonly string[], environment: Environment): Promise<Outcome> {
  const outcome = await runInForeground(command, environment);
  const { signal } = outcome;
  // Shells keep quiet about these two as well.
  if (signal && signal !== 'SIGINT' && signal !== 'SIGPIPE') {
    say(`"${command[0]}" was ended by ${signal}${signal === 'SIGSYS' ? SIGSYS_CAUSE : ''}`);
  }
  return outcome;
}

/** Our own threads count against the command's limit, and starting it takes descriptors. Without room, it takes our place. */
function makeWayIfCrowded(command: readonly string[]): void {
  const lack = systemCalls()?.lackOfThreads() || lackOfDescriptors();
  if (!lack) return;
  say(`"${command[0]}" runs unprofiled: ${lack}`);
  systemCalls()?.exec(...command);
}

function lackOfDescriptors(): string {
  const opened: number[] = [];
  try {
    while (opened.length < LAUNCH_DESCRIPTORS) opened.push(openSync(devNull, 'r'));
    return '';
  } catch (error) {
    const isLimit = (error as NodeJS.ErrnoException).code === 'EMFILE';
    return isLimit ? 'ulimit -n leaves too few descriptors to launch it; raise it to make room for profctl' : '';
  } finally {
    for (const descriptor of opened) closeSync(descriptor);
  }
}

function luaVariables(program: string, base: Environment): Environment {
  const library = luaLibraryPath();
  const LUA_INIT = luaInit(library, base.LUA_INIT);
  if (!needsPreload(program, base)) return { LUA_INIT };
  if (canPreload(library)) return { LUA_INIT, LD_PRELOAD: preloadList(library, base.LD_PRELOAD) };
  warnOf(`LD_PRELOAD cannot name ${library}; install profctl in a path with no space, colon or dollar sign`);
  return { LUA_INIT };
}
