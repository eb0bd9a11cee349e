import { writeSync } from 'node:fs';
import { oneLine } from '../model/frame';

/** Prints one line on stderr, at once: the launcher may end by a signal straight afterwards. */
export function say(message: string): void {
  try {
    writeSync(2, `profctl: ${oneLine(message)}\n`);
  } catch {
    // A closed stderr must not change the exit status.
  }
}

export function warn(messages: readonly string[]): void {
  for (const message of messages) say(`warning: ${message}`);
}

export function warnOf(message: string): void {
  warn([message]);
}
