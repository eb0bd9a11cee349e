import { readFileSync } from 'node:fs';
import { isMainThread, threadId } from 'node:worker_threads';
import { addonPath } from '../toolchain/paths';
import { type Addon, joinThread, shared } from './shared';

const MAPPED_ADDON = / (\/.*\/profctl-\w+-\w+-abi\d+\.node)$/m;

export function loadAddon(): Addon {
  if (shared.addon) return shared.addon;
  const path = loadedAddonPath() ?? addonPath();
  try {
    return joinThread(shared, path, isMainThread ? 'main' : `worker ${threadId}`, commandLine());
  } catch (cause) {
    const { ProfctlError }: typeof import('../model/errors') = require('../model/errors');
    throw new ProfctlError('ERR_PROFCTL_NO_ADDON', whyNotLoaded(cause as NodeJS.ErrnoException), { cause });
  }
}

/** Another thread may have loaded another copy's addon, and two would fight over the signal. */
export function loadedAddonPath(): string | undefined {
  try {
    return shared.addonPath ?? MAPPED_ADDON.exec(readFileSync('/proc/self/maps', 'utf8'))?.[1];
  } catch {
    return undefined;
  }
}

export function commandLine(): string {
  return [process.argv0, ...process.execArgv, ...process.argv.slice(1)].join(' ');
}

function whyNotLoaded({ code, message }: NodeJS.ErrnoException): string {
  if (code === 'ERR_DLOPEN_DISABLED') return 'native addons are disabled; drop --no-addons, or add --allow-addons';
  if (code !== 'ERR_DLOPEN_FAILED') return `the native sampler failed to load: ${message}`;
  return `the native sampler is not built for Node ${process.versions.node}; run "npm rebuild profctl" with that Node`;
}
