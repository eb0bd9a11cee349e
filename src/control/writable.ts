import { accessSync, closeSync, constants, openSync, statSync, unlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { systemError } from './system-error';

/** Throws unless an agent could record to `path`. Neither creates nor changes the file. */
export function checkWritable(path: string): void {
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    if (!existing) probeFolder(dirname(path));
    // Opening and closing a pipe would end its reader.
    else if (existing.isFIFO()) accessSync(path, constants.W_OK);
    else closeSync(openSync(path, 'r+'));
  } catch (cause) {
    throw systemError('ERR_PROFCTL_WRITE', `write ${path}`, cause, 'choose another file with --path');
  }
}

/** Permissions alone would mislead: root passes them even where nothing can be created, as in /proc. */
function probeFolder(folder: string): void {
  const probe = join(folder, `.profctl-${process.pid}-${Date.now()}`);
  closeSync(openSync(probe, 'wx'));
  unlinkSync(probe);
}
