import { ProfctlError } from '../model/errors';
import { INVALID_OPTION } from '../model/options';

const MILLISECONDS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };
const MAX_HOURS = 8760;

/** Milliseconds. A bare number is in seconds. */
export function parseDuration(text: string): number {
  const [, amount, unit = 's'] = /^(\d+|\d*\.\d+)(ms|s|m|h)?$/.exec(text) ?? [];
  const duration = Math.ceil(Number(amount) * MILLISECONDS[unit]);
  if (duration > 0 && duration <= MAX_HOURS * MILLISECONDS.h) return duration;
  const remedy = `give a time such as 500ms, 30s, 5m or 1h, up to ${MAX_HOURS}h`;
  throw new ProfctlError(INVALID_OPTION, `invalid duration ${JSON.stringify(text)}; ${remedy}`);
}

export function parsePid(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new ProfctlError(INVALID_OPTION, `invalid pid ${JSON.stringify(text)}; give the number of a running process`);
}

export function parsePort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new ProfctlError(INVALID_OPTION, `invalid port ${JSON.stringify(text)}; give a number from 0 to 65535`);
}

export function parseHost(text: string): string {
  const host = text.replace(/^\[(.*)\]$/, '$1');
  if (/^[\w.:-]+$/.test(host)) return host;
  throw new ProfctlError(INVALID_OPTION, `invalid host ${JSON.stringify(text)}; give an address such as 127.0.0.1`);
}

export function requireCommand(command: readonly string[], verb: string): void {
  if (command[0]) return;
  const example = `profctl ${verb} -- node app.js`;
  throw new ProfctlError(INVALID_OPTION, `no command to profile; give one after --, as in "${example}"`);
}
