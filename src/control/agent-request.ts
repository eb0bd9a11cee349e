import type { MemoryOptions, SamplingOptions } from '../model/options';

/** What an agent needs to start recording. `path` is absolute, since the agent has a working folder of its own; empty, it only streams. */
export interface StartRequest extends SamplingOptions, Partial<MemoryOptions>, Partial<LauncherAddress> {
  /** 16 hex digits that name this recording in the file's header. */
  run: string;
  /** When to stop, in milliseconds since the Unix epoch. */
  until?: number;
  /** Whether agents that load later, below this one, join the recording. */
  descendants?: boolean;
  /** It gives way to any other recording, and ends when nobody subscribes. */
  background?: boolean;
}

/** How the agents of a launched command reach its launcher. */
export interface LauncherAddress {
  /** The name of an abstract Unix socket. */
  launcher: string;
  launcherKey: string;
  launcherUid: number;
  /** For an agent that has no native code, and sends it SIGURG. */
  launcherPid: number;
}

/** A process can run one recording with CPU samples and one of memory alone. */
export type RecordingKind = 'cpu' | 'memory';

export type AgentRequest =
  | { verb: 'status'; only?: RecordingKind }
  | ({ verb: 'start' } & StartRequest)
  | { verb: 'stop'; run?: string; only?: RecordingKind };

export function encodeRequest(request: AgentRequest | StartRequest): string {
  const fields = new URLSearchParams();
  for (const [key, value] of Object.entries(request)) {
    if (value !== undefined && value !== false && value !== '') fields.set(key, value === true ? '1' : String(value));
  }
  return fields.toString();
}
