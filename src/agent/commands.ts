import { randomBytes } from 'node:crypto';
import { resolve } from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { type ErrorCode, ProfctlError } from '../model/errors';
import { INVALID_OPTION, parseSamplingOptions } from '../model/options';
import { loadAddon, loadedAddonPath } from './addon';
import { printProblem } from './agent';
import type { SysprofOptions, SysprofReport } from './sysprof';
import { reachMainThread, reachWorkers } from './threads';

let listening = false;

export function start(options: SysprofOptions = {}): void {
  if (typeof options !== 'object' || options === null) {
    throw new ProfctlError(INVALID_OPTION, "sysprof.start takes an object, such as { path: 'sysprof.bin' }");
  }
  const { mode, interval, clock, path } = parseSamplingOptions(options);
  const addon = loadAddon();
  if (!listening) printProblem(addon.listen());
  listening = true;
  if (isMainThread) reachWorkers();
  else reachMainThread();
  const run = randomBytes(8).toString('hex');
  request({ verb: 'start', mode, interval: String(interval), clock, path: resolve(path), run });
}

export function stop(): void {
  if (!loadedAddonPath()) throw new ProfctlError('ERR_PROFCTL_NOT_RUNNING', 'not recording; call sysprof.start first');
  const failure = request({ verb: 'stop' }).get('failure');
  if (failure) throw new ProfctlError('ERR_PROFCTL_IO', failure);
}

export function report(): SysprofReport {
  if (!loadedAddonPath()) return { samples: 0, counters: {}, dropped: 0 };
  const status = request({ verb: 'status' });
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
