import { join, resolve } from 'node:path';
import { encodeRequest, type StartRequest } from './agent-request';

export type { StartRequest };

const PRELOAD = join(__dirname, '../agent/preload.js');

/** The environment that gives an agent to a command and every Node process below it. Without a request, they sleep. */
export function agentEnvironment(request: StartRequest | undefined, base: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  // Within double quotes, NODE_OPTIONS takes a backslash as an escape for the next character.
  const preload = `--require "${PRELOAD.replace(/["\\]/g, '\\$&')}"`;
  const { PROFCTL_START: _inherited, PROFCTL_RUNTIME_DIR: folder, ...rest } = base;
  return {
    ...rest,
    // First, so that the user's own preloads are profiled too.
    NODE_OPTIONS: base.NODE_OPTIONS ? `${preload} ${base.NODE_OPTIONS}` : preload,
    // Descendants may change their working folder.
    ...(folder && { PROFCTL_RUNTIME_DIR: resolve(folder) }),
    ...(request && { PROFCTL_START: encodeRequest(request) }),
  };
}
