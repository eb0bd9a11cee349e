import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { DEFAULT_OPTIONS, type Mode, parseSamplingOptions } from '../../src/model/options';
import type { ActionReply, StartBody, Target } from '../../src/model/wire';
import { shortCommand } from '../format';
import type { Daemon } from '../source/source';
import { usePage } from '../state/page';
import { Card } from './parts';

const TONES: Partial<Record<Target['state'], string>> = { recording: 'on', unreachable: 'off' };

export const isOccupied = ({ state, background }: Target): boolean => state === 'recording' && !background;
const canStart = ({ state, background }: Target): boolean => state === 'sleeping' || background === true;

export function Targets(): JSX.Element {
  const { overview } = usePage();
  const [mode, setMode] = useState<Mode>(DEFAULT_OPTIONS.mode);
  const [interval, setInterval] = useState(String(DEFAULT_OPTIONS.interval));
  const [memory, setMemory] = useState(false);
  return (
    <Card title="Targets">
      <ul class="targets">
        {overview.targets.map((target) => (
          <TargetRow key={target.pid} target={target} options={{ mode, interval: Number(interval), memory }} />
        ))}
      </ul>
      {overview.targets.some(canStart) && (
        <div class="start-options">
          <label>
            Mode
            <select value={mode} onChange={({ currentTarget }) => setMode(currentTarget.value as Mode)}>
              <option value="C">C: whole stacks</option>
              <option value="L">L: top frames</option>
              <option value="D">D: counters only</option>
            </select>
          </label>
          <label>
            Interval, ms
            <input
              class="field"
              type="number"
              min="0.1"
              step="any"
              value={interval}
              onInput={({ currentTarget }) => setInterval(currentTarget.value)}
            />
          </label>
          <label>
            Memory
            <input
              type="checkbox"
              checked={memory}
              onChange={({ currentTarget }) => setMemory(currentTarget.checked)}
            />
          </label>
        </div>
      )}
    </Card>
  );
}

function TargetRow({ target, options }: { target: Target; options: StartBody }): JSX.Element {
  const { feed, overview } = usePage();
  const { daemon } = feed.source;
  const { pid, state, command } = target;
  const [busy, setBusy] = useState(false);
  const [outcome, setOutcome] = useState<{ text: string; failed?: boolean }>();

  async function act(action: () => Promise<ActionReply>): Promise<void> {
    if (busy) return;
    setBusy(true);
    try {
      setOutcome({ text: (await action()).warnings.join('; ') });
    } catch (error) {
      setOutcome({ text: (error as Error).message, failed: true });
    }
    setBusy(false);
  }

  function start(control: Daemon): Promise<ActionReply> {
    const { mode, interval } = parseSamplingOptions(options);
    return control.start(pid, { ...options, mode, interval });
  }

  const recording = isOccupied(target);
  const remark = outcome?.text || target.failure;
  return (
    <li>
      <b class="clip" title={command}>
        {shortCommand(command) || (pid ? `Process ${pid}` : overview.files.join(', ') || 'Profile')}
      </b>
      {daemon && (recording || canStart(target)) && (
        <button
          type="button"
          class={recording ? 'button' : 'button primary'}
          aria-disabled={busy}
          onClick={() => act(() => (recording ? daemon.stop(pid) : start(daemon)))}
        >
          {recording ? 'Stop' : 'Start'}
        </button>
      )}
      <span class="row clip muted">{[pid, target.runtime].filter(Boolean).join(' · ')}</span>
      <span class="row">
        {overview.live && <span class={`light ${TONES[state] ?? ''}`}>{target.background ? 'background' : state}</span>}
        {daemon && target.downloadable && (
          <a href={daemon.downloadUrl(pid)} download>
            Download
          </a>
        )}
      </span>
      {remark && (
        <p role="alert" class={outcome?.failed || target.failure ? 'bad' : 'muted'}>
          {remark}
        </p>
      )}
    </li>
  );
}
