// The command opens a recording's file and hands it to the agents, so that the caller's user and umask decide.
import { accessSync, closeSync, constants, fstatSync, openSync, statSync, unlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { systemError } from './system-error';

const { O_RDWR, O_CREAT, O_APPEND, O_NONBLOCK, O_NOCTTY, O_NOFOLLOW } = constants;
const OWN_DESCRIPTOR = /^\/(dev\/(std(in|out|err)$|fd\/)|proc\/(thread-)?self\/)/;

/** Whether the path means something else in each process. */
export const namesOwnDescriptor = (path: string): boolean => OWN_DESCRIPTOR.test(path);

/**
 * Opens the file anew for one agent, since agents exclude each other by locks on it, and leaves its content to the agent.
 * Undefined for a pipe, a device or a link, or after a failure: the agent then tries the path, and gives the reason.
 */
export function openForAgent(path: string): number | undefined {
  try {
    if (namesOwnDescriptor(path) || statSync(path, { throwIfNoEntry: false })?.isFile() === false) return undefined;
    // By a link, whoever can write to the folder would get any file that we can open.
    const file = openSync(path, O_RDWR | O_CREAT | O_APPEND | O_NONBLOCK | O_NOCTTY | O_NOFOLLOW);
    const stats = fstatSync(file);
    if (stats.isFile() && stats.nlink === 1) return file;
    closeSync(file);
    return undefined;
  } catch {
    return undefined;
  }
}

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
