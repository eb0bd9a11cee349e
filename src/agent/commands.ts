import { resolve } from 'node:path';
import { type ErrorCode, ProfctlError } from '../model/errors';
import { INVALID_OPTION, parseMemoryOptions, parsePath, parseSamplingOptions } from '../model/options';
import { loadAddon, loadedAddonPath } from './addon';
import { printProblem, reachOtherThreads } from './agent';
import type { MemprofOptions } from './memprof';
import { shared } from './shared';
import type { SysprofOptions, SysprofReport } from './sysprof';

let listening = false;
/** The agent forgets a recording's counts once a background recording follows it. */
let lastStopped = new URLSearchParams();

export function start(options: SysprofOptions = {}): void {
  if (typeof options !== 'object' || options === null) {
    throw new ProfctlError(INVALID_OPTION, "sysprof.start takes an object, such as { path: 'sysprof.bin' }");
  }
  const { mode, interval, clock, path } = parseSamplingOptions(options);
  const { memory, memoryInterval } = parseMemoryOptions(options);
  const memoryFields = memory && { memory: '1', memoryInterval: String(memoryInterval) };
  startRun(path, { mode, interval: String(interval), clock, ...memoryFields });
}

export function startMemory(path: string, options: MemprofOptions = {}): void {
  if (typeof path !== 'string' || typeof options !== 'object' || options === null) {
    const example = "memprof.start('memprof.bin', { interval: 65536 })";
    throw new ProfctlError(INVALID_OPTION, `memprof.start takes a path and then any options, as in ${example}`);
  }
  const { memoryInterval } = parseMemoryOptions({ memory: true, memoryInterval: options.interval });
  startRun(parsePath(path), { cpu: '0', memory: '1', memoryInterval: String(memoryInterval) });
}

function startRun(path: string, fields: Record<string, string>): void {
  const addon = loadAddon();
  // The native sampler writes past Node's checks.
  if (process.permission && !process.permission.has('fs.write', resolve(path))) {
    throw new ProfctlError('ERR_PROFCTL_IO', `cannot write ${resolve(path)}: it needs --allow-fs-write`);
  }
  if (!listening) printProblem(addon.listen());
  listening = true;
  reachOtherThreads();
  request({ verb: 'start', ...fields, path: resolve(path) });
}

export function stop(only: 'cpu' | 'memory'): void {
  if (!shared.addon && !loadedAddonPath()) {
    const profiler = only === 'cpu' ? 'sysprof' : 'memprof';
    throw new ProfctlError('ERR_PROFCTL_NOT_RUNNING', `not recording; call ${profiler}.start first`);
  }
  const status = request({ verb: 'stop', only });
  if (only === 'cpu') lastStopped = status;
  const failure = status.get('failure');
  if (failure) throw new ProfctlError('ERR_PROFCTL_IO', failure);
}

export function report(): SysprofReport {
  if (!shared.addon && !loadedAddonPath()) return { samples: 0, counters: {}, dropped: 0 };
  const current = request({ verb: 'status', only: 'cpu' });
  const status = current.has('background') ? lastStopped : current;
  const pairs = [...(status.get('counters') ?? '').matchAll(/([^,:]+):(\d+)/g)];
  return {
    samples: pairs.reduce((sum, [, , count]) => sum + Number(count), 0),
    counters: Object.fromEntries(pairs.map(([, state, count]) => [state, Number(count)])),
    dropped: Number(status.get('dropped')),
  };
}

function request(fields: Record<string, string>): URLSearchParams {
  const reply = new URLSearchParams(loadAddon().request(new URLSearchParams(fields).toString()));
  const code = reply.get('error');
  if (!code) return reply;
  const error = new ProfctlError(code as ErrorCode, reply.get('message') ?? code);
  // Negative, as in Node's own errors, so that util.getSystemErrorName takes it.
  throw reply.has('errno') ? Object.assign(error, { errno: -Number(reply.get('errno')) }) : error;
}
