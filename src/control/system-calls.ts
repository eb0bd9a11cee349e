import type { Socket } from 'node:net';
import { addonPath } from '../toolchain/paths';
import { attempt } from './attach/target';

/** What the command needs and Node does not offer. native/v8/command.cpp has it. */
export interface SystemCalls {
  /** Sends a line with an open file. Both numbers are descriptors. */
  sendFile(socket: number, line: string, file: number): boolean;
  /** The limit on threads that is nearly reached, or "". */
  lackOfThreads(): string;
  /** Replaces this process, and returns only if that fails. */
  exec(...command: string[]): void;
}

let loaded: SystemCalls | undefined;

/** Undefined without the native sampler, which does nothing else here: no thread joins it. */
export function systemCalls(): SystemCalls | undefined {
  loaded ??= attempt(() => {
    const addon = { exports: {} as SystemCalls };
    process.dlopen(addon, addonPath());
    return addon.exports;
  });
  return loaded;
}

/** Sends a line on a connected socket that has nothing queued, and says whether the file went with it. */
export function sendWithFile(socket: Socket, line: string, file: number): boolean {
  const descriptor = (socket as Socket & { _handle?: { fd?: number } })._handle?.fd ?? -1;
  return descriptor >= 0 && systemCalls()?.sendFile(descriptor, line, file) === true;
}
