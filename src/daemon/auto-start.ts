import { randomBytes } from 'node:crypto';
import { AGENT_GONE, type AgentStatus, sendRequest, TIMEOUT } from '../control/agent-client';
import type { ProfctlError } from '../model/errors';
import { type Clock, DEFAULT_OPTIONS, type MemoryOptions } from '../model/options';

/** 100 Hz, and with no path only subscribers get it. */
const LOW_RATE = { ...DEFAULT_OPTIONS, interval: 10, path: '', background: true };
/** Milliseconds. A target that cannot record must not be asked without pause. */
const REST_AFTER_FAILURE = 10_000;
/** Somebody else was first, or the target is ending or frozen. Its status says so. */
const NO_FAULTS = ['ERR_PROFCTL_RUNNING', 'ERR_PROFCTL_EXITING', AGENT_GONE, TIMEOUT];

export interface AutoOptions extends MemoryOptions {
  clock?: Clock;
}

/** Keeps one agent recording in the background, whenever nobody else has a use for it. */
export class AutoStart {
  /** Why it does not record. */
  fault: string | undefined;
  private busy = false;
  private notBefore = 0;
  private failedRun: string | undefined;

  constructor(
    private readonly socket: string,
    private readonly options: AutoOptions,
  ) {}

  /** Resolves with whether it asked the agent to start. */
  async resume({ pid, state, recording }: AgentStatus): Promise<boolean> {
    if (state === 'recording') this.fault = undefined;
    if (state === 'recording' || this.busy) return false;
    // The rest also lets the command that waits for a failed recording read its cause, which a start would erase.
    if (recording?.failure && recording.run !== this.failedRun) {
      this.failedRun = recording.run;
      this.rest(recording.background ? `process ${pid}: ${recording.failure}` : undefined);
    }
    if (performance.now() < this.notBefore) return false;
    this.busy = true;
    try {
      await this.start(pid);
    } catch (caught) {
      const { code, message } = caught as ProfctlError;
      if (code !== 'ERR_PROFCTL_RUNNING') this.rest(NO_FAULTS.includes(code) ? undefined : message);
    }
    this.busy = false;
    return true;
  }

  private async start(pid: number): Promise<void> {
    const run = randomBytes(8).toString('hex');
    const { recording } = await sendRequest(this.socket, { verb: 'start', ...LOW_RATE, ...this.options, run });
    if (recording?.run !== run || recording.background) return;
    // This recording would neither give way nor end with the daemon.
    this.rest(`process ${pid}: its agent is from an older profctl; restart the process`, Number.POSITIVE_INFINITY);
    await sendRequest(this.socket, { verb: 'stop', run });
  }

  private rest(cause: string | undefined, milliseconds = REST_AFTER_FAILURE): void {
    this.fault = cause && `--auto cannot record ${cause}`;
    this.notBefore = Math.max(this.notBefore, performance.now() + milliseconds);
  }
}
