import { isMainThread, threadId } from 'node:worker_threads';
import { type ErrorCode, ProfctlError } from '../model/errors';
import { addonPath } from '../toolchain/paths';

/** What native/v8/addon.cpp exports. */
interface Addon {
  join(threadName: string, runtimeVersion: string, command: string): void;
  request(message: string): string;
}

let addon: Addon | undefined;

/** Loads the native sampler, and makes this thread's JavaScript known to it. */
export function loadAddon(): Addon {
  if (addon) return addon;
  const module = { exports: {} as Addon };
  try {
    process.dlopen(module, addonPath());
  } catch (cause) {
    throw new ProfctlError(
      'ERR_PROFCTL_NO_ADDON',
      `the native sampler is not built for Node ${process.versions.node}; run "npm rebuild profctl" with that Node`,
      { cause },
    );
  }
  addon = module.exports;
  const command = [process.argv0, ...process.execArgv, ...process.argv.slice(1)].join(' ');
  addon.join(isMainThread ? 'main' : `worker ${threadId}`, process.versions.node, command);
  return addon;
}

export function request(fields: Record<string, string>): URLSearchParams {
  const reply = new URLSearchParams(loadAddon().request(new URLSearchParams(fields).toString()));
  const code = reply.get('error');
  if (code) throw new ProfctlError(code as ErrorCode, reply.get('message') ?? code);
  return reply;
}
