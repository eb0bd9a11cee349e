import type { Clock, Mode } from '../model/options';
import { labelsOf, serviceOf } from '../model/service';
import type { RecordingKind } from './agent-request';
import type { Engine } from './engine';

/** What an agent says about itself. The protocol is in docs/control-protocol.md. */
export interface AgentStatus {
  pid: number;
  parentPid: number;
  runtime: string;
  runtimeVersion: string;
  /** The portable one answers only while the program's event loop turns. */
  engine: Engine;
  command: string;
  service: string;
  labels: Record<string, string>;
  state: 'sleeping' | 'recording';
  /** The running recording, or else the last one. */
  recording: RecordingStatus | null;
  /** Whether a start request can bring it an open file. */
  takesFile: boolean;
}

export interface RecordingStatus {
  /** Null, like `interval` and `clock`, in a recording of memory alone. */
  mode: Mode | null;
  /** Milliseconds. */
  interval: number | null;
  /** The clock really used. */
  clock: Clock | null;
  path: string;
  run: string;
  /** When it stops by itself, in milliseconds since the Unix epoch. */
  until: number | null;
  descendants: boolean;
  /** Begun by `serve --auto`. It gives way to any other recording. */
  background: boolean;
  /** In intervals, like `counters` and `dropped`. */
  samples: number;
  /** By VM state; they add up to `samples`. */
  counters: Record<string, number>;
  dropped: number;
  memory: MemoryStatus | null;
  /** Why it ended early. */
  failure: string | null;
}

/** In bytes. */
export interface MemoryStatus {
  interval: number;
  allocated: number;
  dropped: number;
}

export const kindOf = ({ mode }: RecordingStatus): RecordingKind => (mode === null ? 'memory' : 'cpu');

/** Whether it runs a recording that somebody asked for, and that `stop` would end. */
export const isOccupied = ({ state, recording }: AgentStatus): boolean =>
  state === 'recording' && !recording?.background;

/** Undefined if the reply does not describe an agent. */
export function parseStatus(reply: URLSearchParams): AgentStatus | undefined {
  const pid = numberOf(reply.get('pid'));
  const state = reply.get('state');
  if (!Number.isInteger(pid) || pid <= 0 || (state !== 'sleeping' && state !== 'recording')) return undefined;
  const described = { attributes: Object.fromEntries(reply) };
  return {
    pid,
    parentPid: numberOf(reply.get('parentPid')),
    runtime: reply.get('runtime') ?? '',
    runtimeVersion: reply.get('runtimeVersion') ?? '',
    engine: reply.get('engine') === 'portable' ? 'portable' : 'native',
    command: reply.get('command') ?? '',
    service: serviceOf(described),
    labels: labelsOf(described),
    state,
    recording: reply.get('mode') || reply.get('memory') === '1' ? parseRecording(reply) : null,
    takesFile: reply.get('takesFile') === '1',
  };
}

function parseRecording(reply: URLSearchParams): RecordingStatus {
  const pairs = (reply.get('counters') ?? '').split(',').filter(Boolean);
  const counters = pairs.map((pair) => pair.split(':')).map(([state, count]) => [state, numberOf(count)] as const);
  const cpu = reply.get('cpu') !== '0';
  return {
    mode: cpu ? (reply.get('mode') as Mode) : null,
    interval: cpu ? numberOf(reply.get('interval')) : null,
    clock: cpu ? ((reply.get('clock') ?? 'auto') as Clock) : null,
    path: reply.get('path') ?? '',
    run: reply.get('run') ?? '',
    until: numberOf(reply.get('until')) || null,
    descendants: reply.get('descendants') === '1',
    background: reply.get('background') === '1',
    samples: counters.reduce((sum, [, count]) => sum + count, 0),
    counters: Object.fromEntries(counters),
    dropped: numberOf(reply.get('dropped')),
    memory: reply.get('memory') === '1' ? parseMemory(reply) : null,
    failure: reply.get('failure') || null,
  };
}

function parseMemory(reply: URLSearchParams): MemoryStatus {
  return {
    interval: numberOf(reply.get('memoryInterval')),
    allocated: numberOf(reply.get('allocated')),
    dropped: numberOf(reply.get('memoryDropped')),
  };
}

function numberOf(text: string | null): number {
  return Number(text) || 0;
}
