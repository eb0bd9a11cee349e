import type { Socket } from 'node:net';
import {
  AGENT_GONE,
  type AgentStatus,
  MEMORY_STOP_TIMEOUT,
  type RecordingStatus,
  sendRequest,
  subscribe,
} from '../control/agent-client';
import { isOccupied } from '../control/agent-status';
import { removeStale } from '../control/discovery';
import { commandOf } from '../control/process-table';
import { startAgent } from '../control/start-recording';
import { SourceMaps } from '../formats/source-maps';
import { ProfctlError } from '../model/errors';
import type { Frame } from '../model/frame';
import type { Mover } from '../model/mover';
import { parseMemoryOptions, parseSamplingOptions } from '../model/options';
import type { Recording } from '../model/recording';
import { LIVE_WIDTH } from '../model/retention';
import type { Timeline } from '../model/timeline';
import type { ActionReply, Change, StartBody, Target } from '../model/wire';
import { StreamDecoder } from '../stream/decoder';
import { TimelineSink } from '../stream/timeline-sink';
import type { AutoStart } from './auto-start';
import { newRecording, openRecording } from './recordings';
import type { StreamListener } from './stream-listener';

/** A recording that is forgotten, with the daemon gone, must not fill the disk. */
const LONGEST_RECORDING = 24 * 3_600_000;

/** One agent, as the daemon knows it: its stream, its status, and the commands that a browser may give it. */
export class WatchedAgent {
  /** Undefined until it first answers. */
  status: AgentStatus | undefined;
  /** The running or last recording that was not in the background, which is the one with a file. */
  requested: RecordingStatus | undefined;
  gone = false;
  /** Why its stream cannot be followed. */
  fault: string | undefined;
  private answers = false;
  private downloadable = false;
  private subscription: { socket: Socket; decoder: StreamDecoder } | undefined;
  private asked = 0;
  private heard = 0;

  constructor(
    readonly pid: number,
    readonly socket: string,
    private readonly timeline: Timeline,
    private readonly changed: (what: keyof Change) => void,
    private readonly listeners: readonly StreamListener[],
    readonly auto: AutoStart | undefined,
  ) {}

  connect(): void {
    if (this.subscription || this.gone) return;
    const sink = new NoticingSink(this.timeline, () => void this.refresh());
    const decoder = new StreamDecoder(sink, `the stream of process ${this.pid}`, true);
    const followers = this.listeners.map((listener) => listener.follow(this.pid));
    const socket = subscribe(this.socket, {
      opened: (status) => {
        this.fault = undefined;
        void this.learn(status, ++this.asked);
      },
      data: (bytes) => {
        decoder.push(bytes);
        for (const follower of followers) follower.data(bytes);
        this.timeline.revision++;
        this.changed('data');
      },
      closed: (error) => {
        this.subscription = undefined;
        sink.close();
        for (const follower of followers) follower.close();
        this.fault = (error as ProfctlError | undefined)?.code === AGENT_GONE ? undefined : error?.message;
        void this.refresh();
      },
    });
    this.subscription = { socket, decoder };
  }

  disconnect(): void {
    this.subscription?.socket.destroy();
  }

  move(mover: Mover): void {
    this.subscription?.decoder.move(mover);
  }

  async refresh(): Promise<void> {
    const turn = ++this.asked;
    try {
      await this.learn(this.gone ? this.status : await sendRequest(this.socket, { verb: 'status' }), turn);
    } catch (caught) {
      const { code, cause } = caught as ProfctlError;
      // An agent whose socket was removed still streams, and soon makes another.
      this.gone = code === AGENT_GONE && !this.subscription;
      if ((cause as NodeJS.ErrnoException | undefined)?.code === 'ECONNREFUSED') removeStale(this.socket);
      if (turn > this.heard) this.answers = false;
      this.changed('targets');
    }
  }

  /** Records this process alone, to a file of the daemon's naming. */
  async start(body: Partial<Record<keyof StartBody, unknown>>): Promise<ActionReply> {
    const options = { ...parseSamplingOptions(body), ...parseMemoryOptions(body) };
    const agent = { ...(await sendRequest(this.socket, { verb: 'status' })), socket: this.socket };
    const request = { ...options, ...newRecording(this.pid), until: Date.now() + LONGEST_RECORDING };
    await this.learn(await startAgent(agent, request), ++this.asked);
    return { warnings: [] };
  }

  async stop(): Promise<ActionReply> {
    if (!isOccupied(await sendRequest(this.socket, { verb: 'status' }))) {
      throw new ProfctlError('ERR_PROFCTL_NOT_RUNNING', `process ${this.pid} is not recording; start it first`);
    }
    const status = await sendRequest(this.socket, { verb: 'stop' }, MEMORY_STOP_TIMEOUT);
    await this.learn(status, ++this.asked);
    const failure = status.recording?.failure;
    return { warnings: failure ? [`the recording of process ${this.pid} ended early: ${failure}`] : [] };
  }

  /** `streamed` is what its recordings in the timeline tell. */
  describe(streamed: Target | undefined): Target {
    const { pid, status, downloadable } = this;
    const { mode = null, interval = null, clock = null, memory, background } = status?.recording ?? {};
    const counts = { rate: null, samples: 0, dropped: 0, missed: 0, memoryDropped: 0 };
    return {
      ...{ pid, mode, interval, clock, memory: Boolean(memory), ...counts },
      ...streamed,
      command: status?.command ?? commandOf(pid),
      runtime: status ? `${status.runtime} ${status.runtimeVersion}` : '',
      state: this.gone ? 'ended' : this.answers && status ? status.state : 'unreachable',
      ...(background && status?.state === 'recording' && !this.gone && { background }),
      downloadable,
      failure: this.requested?.failure ?? null,
    };
  }

  /** Answers may overtake each other, so each has the number of its turn. */
  private async learn(status: AgentStatus | undefined, turn: number): Promise<void> {
    const requested = status?.recording?.background === false ? status.recording : this.requested;
    const file = await openRecording(requested);
    await file?.close();
    if (turn < this.heard) return;
    const before = JSON.stringify(this.describe(undefined));
    this.heard = turn;
    this.status = status;
    this.requested = requested;
    this.answers = true;
    this.downloadable = file !== undefined;
    if (JSON.stringify(this.describe(undefined)) !== before) this.changed('targets');
    void this.keepRecording();
  }

  private async keepRecording(): Promise<void> {
    if (!this.status || this.gone || !this.subscription || this.fault) return;
    if (await this.auto?.resume(this.status)) await this.refresh();
  }
}

/** Tells when a recording begins or ends, which changes the agent's status. Applies source maps. */
class NoticingSink extends TimelineSink {
  private readonly maps: SourceMaps;

  constructor(
    timeline: Timeline,
    private readonly notice: () => void,
  ) {
    super(timeline, { width: LIVE_WIDTH });
    this.maps = new SourceMaps((message) => timeline.warn(message));
  }

  override frame(frame: Frame): number {
    return super.frame(this.maps.original(frame));
  }

  override recording(recording: Recording): void {
    super.recording(recording);
    if (recording.pid !== 0) this.notice();
  }

  override end(recording: Recording): void {
    super.end(recording);
    this.notice();
  }
}
