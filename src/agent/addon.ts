import { readFileSync } from 'node:fs';
import { addonPath, PACKAGE_ROOT } from '../toolchain/paths';
import { type Addon, joinThread, shared } from './shared';
import { threadName } from './this-thread';

const MAPPED_ADDON = / (\/.*\/profctl-\w+-\w+-abi\d+\.node)$/m;
const ENGINES = ['native', 'portable'] as const;
const PORTABLE_MISSING =
  'the portable engine cannot load @datadog/pprof; install profctl with its optional dependencies, and allow addons';

const options = (): typeof import('../model/options') => require('../model/options');

/** Loads the native sampler or, where that cannot run, the portable engine. PROFCTL_ENGINE forces one of them. */
export function loadAddon(): Addon {
  if (shared.addon) return shared.addon;
  const forced =
    process.env.PROFCTL_ENGINE && options().parseChoice('PROFCTL_ENGINE', process.env.PROFCTL_ENGINE, ENGINES);
  if (forced === 'portable') return loadPortable(PORTABLE_MISSING);
  try {
    const path = loadedAddonPath() ?? addonPath();
    return joinThread(shared, path, threadName, commandLine());
  } catch (cause) {
    const reason = whyNotLoaded(cause as NodeJS.ErrnoException);
    if (forced || shared.addon) throw noAddon(reason, cause);
    return loadPortable(reason);
  }
}

function loadPortable(reasonOfFailure: string): Addon {
  try {
    const { PortableEngine }: typeof import('./portable/engine') = require('./portable/engine');
    shared.addon = new PortableEngine();
  } catch (cause) {
    throw noAddon(reasonOfFailure, cause);
  }
  shared.addon.join('main', process.versions.node, commandLine());
  shared.zones?.connect(shared.addon);
  return shared.addon;
}

function noAddon(reason: string, cause: unknown): Error {
  const { ProfctlError }: typeof import('../model/errors') = require('../model/errors');
  return new ProfctlError('ERR_PROFCTL_NO_ADDON', reason, { cause });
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
  if (code === 'ERR_ACCESS_DENIED') {
    return `Node's permission model keeps the agent out; it needs --allow-addons and --allow-fs-read=${PACKAGE_ROOT}/*`;
  }
  if (code !== 'ERR_DLOPEN_FAILED') return `the native sampler failed to load: ${message}`;
  return `the native sampler is not built for Node ${process.versions.node}; run "npm rebuild profctl" with that Node`;
}
