import { join } from 'node:path';

const PRELOAD = join(__dirname, '../agent/preload.js');

/** What an agent needs to start recording as soon as it loads. */
export interface StartRequest {
  mode: string;
  interval: number;
  clock: string;
  /** Absolute, since descendants may change folder. */
  path: string;
  /** 16 hex digits that name this recording in the file's header. */
  run: string;
}

/** The environment under which a command, and every Node process below it, records. */
export function agentEnvironment(request: StartRequest, base: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  // Within double quotes, NODE_OPTIONS takes a backslash as an escape for the next character.
  const preload = `--require "${PRELOAD.replace(/["\\]/g, '\\$&')}"`;
  return {
    ...base,
    // First, so that the user's own preloads are profiled too.
    NODE_OPTIONS: base.NODE_OPTIONS ? `${preload} ${base.NODE_OPTIONS}` : preload,
    PROFCTL_START: JSON.stringify(request),
  };
}
