// Stands in for the native addon where that cannot run. docs/portable.md says what it lacks.
import { subscribe } from 'node:diagnostics_channel';
import type { Socket } from 'node:net';
import { isMainThread } from 'node:worker_threads';
import { ProfctlError } from '../../model/errors';
import { headerOf } from '../../stream/header';
import { printProblem } from '../agent';
import type { Addon } from '../shared';
import { CURRENT_CELL, OVERFLOW_CELL } from '../zone-tree';
import { now, wallNow } from './clock';
import { openControlSocket, reply } from './control-socket';
import { STATES } from './cpu-sampler';
import { reasonWithLimit } from './limits';
import { OutputFile } from './output-file';
import { type Host, Recorder } from './recorder';
import { formatSettings, parseRun, parseSettings, refusal, type Settings } from './request';
import { Subscriber } from './subscriber';

const MAX_SUBSCRIBERS = 8;
/** How long a process that is exiting waits for its files, and for a subscriber that reads nothing. */
const EXIT_MILLISECONDS = { all: 1000, subscriber: 50 };
const MAX_ATTRIBUTE = 2048;
const NO_COUNTS = STATES.map((state) => `${state}:0`).join(',');
const KINDS: (string | null)[] = ['cpu', 'memory'];
const IDENTITY = { service: 'PROFCTL_SERVICE', labels: 'PROFCTL_LABELS', package: 'npm_package_name' };

const kindOf = ({ settings }: Recorder): string => (settings.cpu ? 'cpu' : 'memory');
const hasEnded = ({ state }: Recorder): boolean => state === 'ended';
const encode = (fields: Record<string, string>): string => new URLSearchParams(fields).toString();

export class PortableEngine implements Addon, Host {
  readonly attributes: Record<string, string> = { runtime: 'node', engine: 'portable' };
  private following: Subscriber[] = [];
  /** The running or last recording of each kind, the latest first. */
  private recorders: Recorder[] = [];
  /** Those that ended by a failure or at the exit, and that no `stop` has seen yet. */
  private readonly untold = new Set<Recorder>();
  /** Those that gave way to another, while they finish their files. */
  private readonly displaced = new Set<Recorder>();
  /** Clients that wait for the files of their `stop`. */
  private waiting: { recorders: Recorder[]; answer(): void }[] = [];
  private readonly zones: (readonly string[])[] = [[]];
  private cells: Int32Array = new Int32Array(2);
  private listens = false;
  private exiting = false;

  join(_threadName: string, runtimeVersion: string, command: string): void {
    const identity = Object.entries(IDENTITY).map(([key, variable]) => [key, process.env[variable]]);
    const described = [...Object.entries({ runtimeVersion, engineVersion: process.versions.v8, command }), ...identity];
    for (const [key, value] of described) if (key && value) this.attributes[key] = value.slice(0, MAX_ATTRIBUTE);
    if (!isMainThread) return;
    process.once('exit', () => {
      this.exiting = true;
      this.stopAtExit();
    });
    // A SIGPROF that is on its way would end the new program.
    subscribe('process.execve', () => this.stopAtExit());
  }

  listen(): string {
    if (this.listens || !isMainThread) return '';
    this.listens = true;
    let problem = '';
    try {
      if (process.platform !== 'win32') openControlSocket((line, client) => this.serve(line, client));
    } catch (error) {
      problem = `process ${process.pid} cannot be reached by profctl: ${reasonWithLimit(error)}`;
    }
    try {
      const launch = process.env.PROFCTL_START && parseSettings(new URLSearchParams(process.env.PROFCTL_START));
      if (launch && wallNow() < launch.until) this.start(launch);
    } catch (error) {
      problem = `process ${process.pid} runs unprofiled: ${(error as Error).message}`;
    }
    return problem;
  }

  /** The program's own request, which may block it. */
  request(message: string): string {
    const { stopping, answer } = this.carryOut(new URLSearchParams(message));
    for (const recorder of stopping) recorder.complete(Infinity);
    return answer();
  }

  useZones(cells: Int32Array): void {
    this.cells = cells;
  }

  defineZone(id: number, parentId: number, name: string): void {
    this.zones[id] = [...this.zones[parentId], name];
  }

  enterZone(id: number): void {
    for (const recorder of this.recorders) recorder.cpu?.enterZone(id);
  }

  subscribers(): Subscriber[] {
    this.following = this.following.filter((subscriber) => !subscriber.hasLeft());
    return this.following;
  }

  zoneNames(id: number): readonly string[] {
    return this.zones[id] ?? [];
  }

  zoneOverflows(): number {
    return this.cells[OVERFLOW_CELL];
  }

  stopped(recorder: Recorder): void {
    const inherited = new URLSearchParams(process.env.PROFCTL_START).get('run');
    if (inherited === recorder.settings.run && !this.exiting) delete process.env.PROFCTL_START;
  }

  ended(recorder: Recorder): void {
    if (recorder.failure || this.exiting) this.untold.add(recorder);
    this.displaced.delete(recorder);
    const due = this.waiting.filter(({ recorders }) => recorders.every(hasEnded));
    this.waiting = this.waiting.filter((client) => !due.includes(client));
    for (const { answer } of due) answer();
  }

  /** `answer` gives the reply, once those that are `stopping` have ended. */
  private carryOut(request: URLSearchParams): { stopping: Recorder[]; answer(): string } {
    const [verb, only] = [request.get('verb'), request.get('only')];
    const inScope = (): Recorder[] => this.recorders.filter((it) => !KINDS.includes(only) || kindOf(it) === only);
    try {
      const run = verb === 'status' ? (request.get('run') ?? undefined) : parseRun(request);
      const stopping = verb === 'stop' ? this.stop(inScope(), run) : [];
      if (verb === 'start') this.start(parseSettings(request));
      else if (verb === 'status') for (const recorder of inScope()) recorder.catchUp();
      else if (verb !== 'stop') {
        const message = `this agent does not know the request "${(verb ?? '').slice(0, 100)}"`;
        throw new ProfctlError('ERR_PROFCTL_PROTOCOL', message);
      }
      const answer = (): string => {
        for (const recorder of stopping) this.untold.delete(recorder);
        const failure = stopping.find((it) => it.failure)?.failure;
        return failure ? refusal(failure) : this.describe(inScope(), run);
      };
      return { stopping, answer };
    } catch (error) {
      return { stopping: [], answer: () => refusal(error) };
    }
  }

  private start(settings: Settings): void {
    if (this.exiting) throw new ProfctlError('ERR_PROFCTL_EXITING', 'the process is exiting');
    if (!isMainThread) {
      throw new ProfctlError('ERR_PROFCTL_ENGINE', 'the portable engine samples only the main thread; start it there');
    }
    const running = this.recorders.filter((it) => !hasEnded(it));
    // A new process may be told to start by its parent and by the command at once.
    if (running.some((it) => it.settings.run === settings.run)) return;
    const clashing = running.filter(
      ({ settings: { cpu, memoryInterval } }) => (cpu && settings.cpu) || (memoryInterval && settings.memoryInterval),
    );
    const obstacle = clashing.find((it) => !it.settings.background || settings.background);
    if (obstacle) {
      const profiler = settings.cpu && obstacle.settings.cpu ? 'profiler' : 'memory profiler';
      const running = `the ${profiler} is already running; stop it first`;
      const writing = `the last recording is still writing ${obstacle.settings.path}; wait for it`;
      throw new ProfctlError('ERR_PROFCTL_RUNNING', obstacle.state === 'writing' ? writing : running);
    }
    // First, so that a file that cannot be written leaves a background recording running.
    const file = settings.path ? new OutputFile(settings.path, settings.run) : undefined;
    for (const recorder of clashing) {
      this.displaced.add(recorder);
      recorder.stop();
    }
    const started = new Recorder(settings, this, file);
    this.recorders = [started, ...this.recorders.filter((it) => kindOf(it) !== kindOf(started))];
    for (const recorder of this.untold) if (!this.recorders.includes(recorder)) this.untold.delete(recorder);
    this.enterZone(this.cells[CURRENT_CELL]);
    // A child cannot ask us, since we may be waiting for it.
    if (settings.descendants) process.env.PROFCTL_START = encode(formatSettings(settings));
  }

  private stop(recorders: Recorder[], run: string | undefined): Recorder[] {
    const meant = recorders.filter((it) =>
      run ? it.settings.run === run : (!hasEnded(it) && !it.settings.background) || this.untold.has(it),
    );
    if (meant.length === 0) {
      const cause = run ? 'the process is not part of that recording' : 'the profiler is not running; start it first';
      throw new ProfctlError('ERR_PROFCTL_NOT_RUNNING', cause);
    }
    for (const recorder of meant) recorder.stop();
    return meant;
  }

  private describe(recorders: Recorder[], run?: string): string {
    const running = recorders.filter((it) => !hasEnded(it)).sort((a, b) => kindOf(a).localeCompare(kindOf(b)));
    const named = recorders.find((it) => it.settings.run === run);
    const shown: Recorder | undefined =
      named ?? running.find((it) => !it.settings.background) ?? running[0] ?? recorders[0];
    const state = shown && !hasEnded(shown) ? 'recording' : 'sleeping';
    const ids = { pid: String(process.pid), parentPid: String(process.ppid) };
    return encode({ ...this.attributes, ...ids, state, counters: NO_COUNTS, dropped: '0', ...shown?.describe() });
  }

  private serve(line: string, client: Socket): void {
    const request = new URLSearchParams(line);
    if (request.get('verb') !== 'subscribe') {
      const { stopping, answer } = this.carryOut(request);
      if (stopping.every(hasEnded)) reply(client, answer());
      else this.waiting.push({ recorders: stopping, answer: () => reply(client, answer()) });
    } else if (this.subscribers().length === MAX_SUBSCRIBERS) {
      reply(client, refusal(new ProfctlError('ERR_PROFCTL_PROTOCOL', 'the agent has too many subscribers; end one')));
    } else {
      const subscriber = new Subscriber(client);
      subscriber.write([Buffer.from(`${this.describe(this.recorders)}\n`), headerOf('0'.repeat(16))]);
      this.following.push(subscriber);
      for (const recorder of this.recorders) recorder.admit(subscriber);
    }
  }

  private stopAtExit(): void {
    const recorders = [...this.recorders, ...this.displaced];
    for (const recorder of recorders) recorder.stop();
    const deadline = now() + EXIT_MILLISECONDS.all;
    for (const recorder of recorders) {
      recorder.complete(deadline);
      if (recorder.failure && this.untold.has(recorder)) printProblem(recorder.failure.message);
    }
    for (const subscriber of this.following) subscriber.drainNow(deadline, EXIT_MILLISECONDS.subscriber);
  }
}
