import { existsSync } from 'node:fs';
import { pidOfSocket } from '../control/agent-client';
import { socketsIn } from '../control/discovery';
import { runtimeFolders } from '../control/runtime-folders';
import { formatBytes } from '../model/bytes';
import { reasonOf } from '../model/errors';
import { Retention } from '../model/retention';
import type { Timeline } from '../model/timeline';
import type { Change, Overview } from '../model/wire';
import { type AutoOptions, AutoStart } from './auto-start';
import { MAX_BYTES, pruneRecordings } from './recordings';
import { notFound } from './refusal';
import type { StreamListener } from './stream-listener';
import { WatchedAgent } from './watched-agent';

/** In milliseconds. */
const PERIODS = { scan: 200, retain: 2000, check: 5000 };

/** Finds this user's agents, and feeds their streams to a timeline. */
export class Collector {
  /** Add them before `start`. */
  readonly listeners: StreamListener[] = [];
  /** Set it before `start`, to record every agent in the background. */
  auto: AutoOptions | undefined;
  /** By socket, oldest first. One that has gone stays while the timeline has its samples. */
  private readonly agents = new Map<string, WatchedAgent>();
  private readonly retention: Retention;
  private timers: NodeJS.Timeout[] = [];
  private folderWarnings: string[] = [];

  constructor(
    private readonly timeline: Timeline,
    private readonly changed: (what: keyof Change) => void,
  ) {
    this.retention = new Retention(timeline, (mover) => {
      for (const agent of this.agents.values()) agent.move(mover);
    });
  }

  start(): void {
    const repeat = (period: number, job: () => void): NodeJS.Timeout => setInterval(() => this.tolerate(job), period);
    this.tolerate(() => this.scan());
    this.timers = [
      repeat(PERIODS.scan, () => this.scan()),
      repeat(PERIODS.retain, () => this.retain()),
      repeat(PERIODS.check, () => this.check()),
    ];
  }

  close(): void {
    for (const timer of this.timers) clearInterval(timer);
    for (const agent of this.agents.values()) agent.disconnect();
  }

  target(pid: string): WatchedAgent {
    const agent = this.byPid().get(Number(pid));
    if (!agent) throw notFound(`there is no target ${JSON.stringify(pid)}; choose one from the overview`);
    return agent;
  }

  /** Adds what only the agents can tell. */
  complete(overview: Overview): Overview {
    const targets = new Map(overview.targets.map((target) => [target.pid, target]));
    const faults: string[] = [];
    for (const [pid, agent] of this.byPid()) {
      if (!agent.gone || targets.has(pid)) targets.set(pid, agent.describe(targets.get(pid)));
      const fault = agent.fault ?? agent.auto?.fault;
      if (!agent.gone && fault) faults.push(fault);
    }
    return {
      ...overview,
      targets: [...targets.values()].sort((a, b) => a.pid - b.pid),
      warnings: [...this.folderWarnings, ...faults, ...overview.warnings],
    };
  }

  private byPid(): Map<number, WatchedAgent> {
    const goneFirst = [...this.agents.values()].sort((a, b) => Number(b.gone) - Number(a.gone));
    return new Map(goneFirst.map((agent) => [agent.pid, agent]));
  }

  private scan(): void {
    const { folders, warnings } = runtimeFolders();
    this.folderWarnings = warnings;
    for (const socket of folders.flatMap(socketsIn)) {
      const pid = pidOfSocket(socket);
      if (pid === undefined || pid === process.pid || this.agents.has(socket)) continue;
      const auto = this.auto && new AutoStart(socket, this.auto);
      const agent = new WatchedAgent(pid, socket, this.timeline, this.changed, this.listeners, auto);
      // An agent that had to make a new socket would be counted twice. In a container, two may share a pid.
      for (const [path, old] of this.agents) {
        if (old.pid === pid && !existsSync(path)) old.disconnect();
      }
      this.agents.set(socket, agent);
      agent.connect();
      this.changed('targets');
    }
  }

  private retain(): void {
    this.retention.apply(Date.now());
    const held = new Set(this.timeline.tracks.map(({ recording }) => recording.pid));
    const latest = this.byPid();
    for (const [socket, agent] of this.agents) {
      if (agent.gone && !(held.has(agent.pid) && latest.get(agent.pid) === agent)) this.agents.delete(socket);
    }
  }

  /** A stream cannot tell a frozen process from an idle one. */
  private check(): void {
    const running = new Map<string, WatchedAgent>();
    for (const agent of this.agents.values()) {
      const { state, recording } = agent.status ?? {};
      if (!agent.gone && state === 'recording' && recording?.path) running.set(recording.path, agent);
      void agent.refresh();
      agent.connect();
    }
    for (const path of pruneRecordings(new Set(running.keys()))) {
      const agent = running.get(path) as WatchedAgent;
      this.timeline.warn(
        `process ${agent.pid}: the recording was stopped when its file reached ${formatBytes(MAX_BYTES)}`,
      );
      agent.stop().catch((error) => this.timeline.warn(reasonOf(error)));
    }
  }

  /** A folder that has become unsafe or unreadable is for the page to report. */
  private tolerate(job: () => void): void {
    try {
      job();
    } catch (error) {
      this.timeline.warn(reasonOf(error));
    }
  }
}
