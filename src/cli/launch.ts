import { agentEnvironment, type StartRequest } from '../control/agent-environment';
import { ensureEngine, forcedEngine, isNativePlatform } from '../control/engine';
import { canPreload, luaInit, needsPreload, preloadList } from '../control/lua-environment';
import { ensureLuaLibrary } from '../toolchain/lua-library';
import { luaLibraryPath } from '../toolchain/paths';
import { warnOf } from './messages';

type Environment = NodeJS.ProcessEnv;

/**
 * Builds the agents that are missing, and resolves with a maker of the command's environment, so that a request's
 * deadline need not include the build. One guest that cannot be built is only a warning.
 */
export async function prepareLaunch(
  program: string,
  base: Environment,
): Promise<(request?: StartRequest) => Environment> {
  // In turn, since they share objects.
  const nodeFailure = await ensureEngine(forcedEngine(base.PROFCTL_ENGINE || undefined), warnOf);
  const luaFailure = await ensureLuaLibrary().catch((error: Error) => error);
  if (nodeFailure && luaFailure) throw nodeFailure;
  if (nodeFailure) warnOf(`Node.js will run unprofiled: ${nodeFailure.message}`);
  if (luaFailure && isNativePlatform) warnOf(`LuaJIT will run unprofiled: ${luaFailure.message}`);
  const environment = luaFailure ? base : { ...base, ...luaVariables(program, base) };
  return (request) => agentEnvironment(request, environment);
}

function luaVariables(program: string, base: Environment): Environment {
  const library = luaLibraryPath();
  const LUA_INIT = luaInit(library, base.LUA_INIT);
  if (!needsPreload(program, base)) return { LUA_INIT };
  if (canPreload(library)) return { LUA_INIT, LD_PRELOAD: preloadList(library, base.LD_PRELOAD) };
  warnOf(`LD_PRELOAD cannot name ${library}; install profctl in a path with no space, colon or dollar sign`);
  return { LUA_INIT };
}
