import { resolve } from 'node:path';
import { guardLaunches } from '../agent/permission/guard';
import { encodeRequest, type StartRequest } from './agent-request';
import { PRELOAD_OPTION } from './preload-option';

export type { StartRequest };

/** The environment that gives an agent to a command and every Node process below it. Without a request, they sleep. */
export function agentEnvironment(request: StartRequest | undefined, base: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  // The command itself may be one that is not allowed to read the agent.
  guardLaunches();
  const { PROFCTL_START: _inherited, PROFCTL_RUNTIME_DIR: folder, ...rest } = base;
  return {
    ...rest,
    // First, so that the user's own preloads are profiled too.
    NODE_OPTIONS: base.NODE_OPTIONS ? `${PRELOAD_OPTION} ${base.NODE_OPTIONS}` : PRELOAD_OPTION,
    // Descendants may change their working folder.
    ...(folder && { PROFCTL_RUNTIME_DIR: resolve(folder) }),
    ...(request && { PROFCTL_START: encodeRequest(request) }),
  };
}
