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

const MAX_MEMORY_INTERVAL = 2 ** 40;

function invalid(name: string, value: string): ProfctlError {
  return new ProfctlError(INVALID_OPTION, `invalid ${name} ${JSON.stringify(value)}`);
}

/** In the form that replies have. Undefined if the request names none. */
export function parseRun(request: URLSearchParams): string | undefined {
  const run = request.get('run');
  if (!run) return undefined;
  if (!/^0*[\da-f]{1,16}$/i.test(run)) throw invalid('run', run);
  return run.toLowerCase().padStart(16, '0').slice(-16);
}

/** The protocol allows more than the commands do. */
function parseMemoryInterval(text: string | undefined): number | undefined {
  const bytes = /^\d+$/.test(text ?? '') ? Number(text) : 0;
  if (bytes > 2 ** 30 && bytes <= MAX_MEMORY_INTERVAL) return bytes;
  return parseMemoryOptions({ memory: true, memoryInterval: text }).memoryInterval;
}

export function parseSettings(request: URLSearchParams): Settings {
  const { path = '', until = '0', ...fields } = Object.fromEntries(request);
  const run = parseRun(request) ?? randomBytes(8).toString('hex');
  const bytes = parseMemoryInterval(fields.memoryInterval);
  const memoryInterval = fields.memory === '1' ? bytes : undefined;
  const cpu = fields.cpu !== '0';
  if (path.includes('\0')) throw invalid('path', path);
  if (!/^\d+$/.test(until)) throw invalid('until', until);
  if (!cpu && !memoryInterval) throw invalid('cpu', '0');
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
