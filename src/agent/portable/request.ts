import { randomBytes } from 'node:crypto';
import { ProfctlError } from '../../model/errors';
import { INVALID_OPTION, parseMemoryOptions, parseSamplingOptions, type SamplingOptions } from '../../model/options';

/** A `start` request of docs/control-protocol.md. */
export interface Settings extends SamplingOptions {
  run: string;
  /** Infinity if it does not stop by itself. */
  until: number;
  cpu: boolean;
  /** Undefined if memory is not recorded. */
  memoryInterval?: number;
  descendants: boolean;
  background: boolean;
}

export function parseSettings(request: URLSearchParams): Settings {
  const { path = '', run = randomBytes(8).toString('hex'), until = '0', ...fields } = Object.fromEntries(request);
  const { memoryInterval } = parseMemoryOptions({ ...fields, memory: fields.memory === '1' });
  const cpu = fields.cpu !== '0';
  const checks = { run: /^[\da-f]{16}$/.test(run), until: /^\d+$/.test(until), cpu: cpu || memoryInterval };
  for (const [name, valid] of Object.entries(checks)) {
    if (!valid) throw new ProfctlError(INVALID_OPTION, `invalid ${name} ${JSON.stringify(request.get(name))}`);
  }
  const sampling = parseSamplingOptions(fields);
  // Windows gives neither a sample's CPU time nor its zone.
  const clock = sampling.clock === 'wall' || process.platform === 'win32' ? 'wall' : 'timer';
  const flags = { descendants: fields.descendants === '1', background: fields.background === '1' };
  return { ...sampling, ...flags, clock, path, run, until: Number(until) || Infinity, cpu, memoryInterval };
}

export function formatSettings(settings: Settings): Record<string, string> {
  const { mode, interval, clock, path, run, until, cpu, memoryInterval, descendants, background } = settings;
  return {
    ...{ mode, interval: String(interval), clock, path, run },
    ...(until < Infinity && { until: String(until) }),
    ...(!cpu && { cpu: '0' }),
    ...(memoryInterval && { memory: '1', memoryInterval: String(memoryInterval) }),
    ...(descendants && { descendants: '1' }),
    ...(background && { background: '1' }),
  };
}

export function refusal(error: unknown): string {
  const { code, message, errno } = error as NodeJS.ErrnoException;
  const fields = { error: code?.startsWith('ERR_PROFCTL_') ? code : 'ERR_PROFCTL_ENGINE', message };
  return new URLSearchParams({ ...fields, ...(errno && { errno: String(Math.abs(errno)) }) }).toString();
}
