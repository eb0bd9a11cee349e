import type { AgentStatus, RecordingStatus } from '../control/agent-client';
import { perRecording } from '../control/discovery';
import { commandOf } from '../control/process-table';
import { findOtherAgents, HOW_TO_GET_AN_AGENT } from '../control/targets';
import { warn } from './messages';
import { describeCounters } from './outcome';
import { printLines, writeOutput } from './output';

type Row = Omit<
  AgentStatus,
  'takesFile' | 'state' | 'parentPid' | 'runtime' | 'runtimeVersion' | 'service' | 'engine'
> & {
  engine: AgentStatus['engine'] | null;
  service: string | null;
  state: AgentStatus['state'] | 'unreachable';
  parentPid: number | null;
  runtime: string | null;
  runtimeVersion: string | null;
};

export async function status(flags: { json?: boolean }): Promise<void> {
  const { agents, unreachable, warnings } = await findOtherAgents();
  warn([...warnings, ...unreachable.map(({ error }) => error.message)]);
  const unknown = {
    parentPid: null,
    runtime: null,
    runtimeVersion: null,
    engine: null,
    service: null,
    labels: {},
    recording: null,
  };
  const rows: Row[] = [
    ...(await perRecording(agents)).map(({ socket: _socket, takesFile: _takesFile, ...agent }) => agent),
    ...unreachable.map(({ pid }): Row => ({ pid, command: commandOf(pid), state: 'unreachable', ...unknown })),
  ].sort((a, b) => a.pid - b.pid);

  if (flags.json) await writeOutput([`${JSON.stringify(rows, null, 2)}\n`]);
  else if (rows.length === 0) await printLines([`no process has an agent; ${HOW_TO_GET_AN_AGENT}`]);
  else await printLines([columns('PID', 'RUNTIME', 'STATE', 'COMMAND'), ...rows.flatMap(linesOf)]);
}

function columns(pid: string, runtime: string, state: string, rest: string): string {
  return `${pid.padEnd(7)} ${runtime.padEnd(14)} ${state.padEnd(11)} ${rest}`;
}

function linesOf({ pid, runtime, runtimeVersion, engine, state, command, recording }: Row): string[] {
  const shown = state === 'recording' && recording?.background ? 'background' : state;
  const head = columns(
    String(pid),
    runtime ? `${runtime} ${runtimeVersion}` : '?',
    shown,
    engine === 'portable' ? `${command} (portable engine)` : command,
  );
  return recording ? [head, `        ${describeRecording(recording, state === 'recording')}`] : [head];
}

function describeRecording(recording: RecordingStatus, running: boolean): string {
  const { path, until, failure } = recording;
  const left = running && until ? `; ${Math.max(0, Math.ceil((until - Date.now()) / 1000))} s left` : '';
  const ending = failure ? `; ended early: ${failure}` : left;
  return `${running ? '' : 'last: '}${path ? `${path}: ` : ''}${describeCounters([recording])}${ending}`;
}
