// Stands in for the native addon where that cannot run. docs/portable.md says what it lacks.
import { subscribe } from 'node:diagnostics_channel';
import type { Socket } from 'node:net';
import { isMainThread } from 'node:worker_threads';
import { ProfctlError, reasonOf } from '../../model/errors';
import { headerOf } from '../../stream/header';
import { printProblem } from '../agent';
import type { Addon } from '../shared';
import { CURRENT_CELL, OVERFLOW_CELL } from '../zone-tree';
import { openControlSocket } from './control-socket';
import { type Host, Recorder } from './recorder';
import { formatSettings, parseSettings, refusal, type Settings } from './request';

const MAX_SUBSCRIBERS = 8;
const MAX_ATTRIBUTE = 2048;
const IDENTITY = { service: 'PROFCTL_SERVICE', labels: 'PROFCTL_LABELS', package: 'npm_package_name' };

const kindOf = ({ settings }: Recorder): string => (settings.cpu ? 'cpu' : 'memory');
const encode = (fields: Record<string, string>): string => new URLSearchParams(fields).toString();

export class PortableEngine implements Addon, Host {
  readonly attributes: Record<string, string> = { runtime: 'node', engine: 'portable' };
  readonly subscribers = new Set<Socket>();
  /** The running or last recording of each kind, the latest first. */
  private recorders: Recorder[] = [];
  /** Those that ended by a failure or at the exit, and that no `stop` has seen yet. */
  private readonly untold = new Set<Recorder>();
  private readonly zones: (readonly string[])[] = [[]];
  private cells: Int32Array = new Int32Array(2);
  private listens = false;
  private exiting = false;

  join(_threadName: string, runtimeVersion: string, command: string): void {
    const identity = Object.entries(IDENTITY).map(([key, variable]) => [key, process.env[variable]]);
    const described = [...Object.entries({ runtimeVersion, engineVersion: process.versions.v8, command }), ...identity];
    for (const [key, value] of described) if (key && value) this.attributes[key] = value.slice(0, MAX_ATTRIBUTE);
    if (!isMainThread) return;
    process.once('exit', () => this.stopAtExit());
    // A SIGPROF that is on its way would end the new program.
    subscribe('process.execve', () => {
      for (const recorder of this.recorders) recorder.stop();
    });
  }

  listen(): string {
    if (this.listens || !isMainThread) return '';
    this.listens = true;
    let problem = '';
    try {
      if (process.platform !== 'win32') openControlSocket((line, client) => this.serve(line, client));
    } catch (error) {
      problem = `process ${process.pid} cannot be reached by profctl: ${reasonOf(error)}`;
    }
    try {
      const launch = process.env.PROFCTL_START && parseSettings(new URLSearchParams(process.env.PROFCTL_START));
      if (launch && Date.now() < launch.until) this.start(launch);
    } catch (error) {
      problem = `process ${process.pid} runs unprofiled: ${(error as Error).message}`;
    }
    return problem;
  }

  request(message: string): string {
    const request = new URLSearchParams(message);
    const [verb, only, run] = ['verb', 'only', 'run'].map((key) => request.get(key));
    const inScope = (): Recorder[] => this.recorders.filter((it) => !only || kindOf(it) === only);
    try {
      if (verb === 'start') this.start(parseSettings(request));
      else if (verb === 'stop') this.stop(inScope(), run);
      else if (verb === 'status') for (const recorder of inScope()) recorder.catchUp();
      else
        throw new ProfctlError('ERR_PROFCTL_PROTOCOL', `this agent does not know the request "${verb?.slice(0, 100)}"`);
      return this.describe(inScope(), run);
    } catch (error) {
      return refusal(error);
    }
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

  zoneNames(id: number): readonly string[] {
    return this.zones[id] ?? [];
  }

  zoneOverflows(): number {
    return this.cells[OVERFLOW_CELL];
  }

  ended(recorder: Recorder): void {
    if (recorder.failure || this.exiting) this.untold.add(recorder);
    const inherited = new URLSearchParams(process.env.PROFCTL_START).get('run');
    if (inherited === recorder.settings.run && !this.exiting) delete process.env.PROFCTL_START;
  }

  private start(settings: Settings): void {
    if (this.exiting) throw new ProfctlError('ERR_PROFCTL_EXITING', 'the process is exiting');
    if (!isMainThread) {
      throw new ProfctlError('ERR_PROFCTL_ENGINE', 'the portable engine samples only the main thread; start it there');
    }
    const running = this.recorders.filter((it) => it.running);
    // A new process may be told to start by its parent and by the command at once.
    if (running.some((it) => it.settings.run === settings.run)) return;
    const clashing = running.filter(
      ({ settings: { cpu, memoryInterval } }) => (cpu && settings.cpu) || (memoryInterval && settings.memoryInterval),
    );
    if (clashing.some((it) => !it.settings.background || settings.background)) {
      const profiler = settings.cpu ? 'profiler' : 'memory profiler';
      throw new ProfctlError('ERR_PROFCTL_RUNNING', `the ${profiler} is already running; stop it first`);
    }
    for (const recorder of clashing) recorder.stop();
    const started = new Recorder(settings, this);
    this.recorders = [started, ...this.recorders.filter((it) => kindOf(it) !== kindOf(started))];
    this.enterZone(this.cells[CURRENT_CELL]);
    // A child cannot ask us, since we may be waiting for it.
    if (settings.descendants) process.env.PROFCTL_START = encode(formatSettings(settings));
  }

  private stop(recorders: Recorder[], run: string | null): void {
    const meant = recorders.filter((it) =>
      run ? it.settings.run === run : (it.running && !it.settings.background) || this.untold.has(it),
    );
    if (meant.length === 0) {
      const cause = run ? 'the process is not part of that recording' : 'the profiler is not running; start it first';
      throw new ProfctlError('ERR_PROFCTL_NOT_RUNNING', cause);
    }
    for (const recorder of meant) {
      recorder.stop();
      this.untold.delete(recorder);
    }
    const failure = meant.find((it) => it.failure)?.failure;
    if (failure) throw failure;
  }

  private describe(recorders: Recorder[], run: string | null): string {
    const running = recorders.filter((it) => it.running).sort((a, b) => kindOf(a).localeCompare(kindOf(b)));
    const named = recorders.find((it) => it.settings.run === run);
    const shown: Recorder | undefined =
      named ?? running.find((it) => !it.settings.background) ?? running[0] ?? recorders[0];
    const state = shown?.running ? 'recording' : 'sleeping';
    const ids = { pid: String(process.pid), parentPid: String(process.ppid) };
    return encode({ ...this.attributes, ...ids, state, dropped: '0', ...shown?.describe() });
  }

  private serve(line: string, client: Socket): void {
    if (new URLSearchParams(line).get('verb') !== 'subscribe') {
      client.end(`${this.request(line)}\n`);
    } else if (this.subscribers.size === MAX_SUBSCRIBERS) {
      client.end(`${refusal(new ProfctlError('ERR_PROFCTL_PROTOCOL', 'the agent has too many subscribers'))}\n`);
    } else {
      client.write(`${this.describe(this.recorders, null)}\n`);
      client.write(headerOf('0'.repeat(16)));
      this.subscribers.add(client.once('close', () => this.subscribers.delete(client)));
      for (const recorder of this.recorders) recorder.admit(client);
    }
  }

  private stopAtExit(): void {
    this.exiting = true;
    for (const recorder of this.recorders) {
      recorder.stop();
      if (recorder.failure && this.untold.has(recorder)) printProblem(recorder.failure.message);
    }
  }
}
