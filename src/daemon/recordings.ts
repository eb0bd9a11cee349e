// The files of recordings: those that the daemon names, and any that a browser may download.
import { randomBytes } from 'node:crypto';
import { constants, lstatSync, readdirSync, rmSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { join } from 'node:path';
import type { RecordingStatus } from '../control/agent-client';
import { privateFolder } from '../control/runtime-folders';
import { HEADER_BYTES, runOf } from '../stream/header';

const FOLDER = 'recordings';
const MAX_FINISHED = 20;
/** Of one running recording, and of all the finished ones together. */
export const MAX_BYTES = 2 ** 30;
/** A file this new may belong to a recording that no status has shown yet. */
const GRACE = 60_000;

export function newRecording(pid: number): Pick<RecordingStatus, 'path' | 'run'> {
  const run = randomBytes(8).toString('hex');
  return { run, path: join(privateFolder(FOLDER), `${pid}-${run}.bin`) };
}

/** Removes the oldest finished recordings beyond the limits. Returns the running ones that have grown too large. */
export function pruneRecordings(running: ReadonlySet<string>): string[] {
  const folder = privateFolder(FOLDER);
  const files = readdirSync(folder).flatMap((name) => {
    const path = join(folder, name);
    const stats = /^\d+-[0-9a-f]{16}\.bin$/.test(name) && lstatSync(path, { throwIfNoEntry: false });
    return stats ? { path, size: stats.size, changed: stats.mtimeMs } : [];
  });
  const finished = files.filter(({ path }) => !running.has(path)).sort((a, b) => b.changed - a.changed);
  let bytes = 0;
  for (const [newer, { path, size, changed }] of finished.entries()) {
    bytes += size;
    const excess = newer >= MAX_FINISHED || (newer > 0 && bytes > MAX_BYTES);
    if (excess && Date.now() - changed > GRACE) rmSync(path, { force: true });
  }
  return files.filter(({ path, size }) => running.has(path) && size > MAX_BYTES).map(({ path }) => path);
}

/** Opens the path that an agent reports, but only if a regular file is there that starts with that run's header. */
export async function openRecording(recording: RecordingStatus | null | undefined): Promise<FileHandle | undefined> {
  if (!recording?.path) return undefined;
  let file: FileHandle | undefined;
  try {
    // Even opening a pipe would disturb whoever writes to it.
    if (!lstatSync(recording.path).isFile()) return undefined;
    file = await open(recording.path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
    if ((await file.stat()).isFile()) {
      const { buffer, bytesRead } = await file.read(Buffer.alloc(HEADER_BYTES), 0, HEADER_BYTES, 0);
      if (runOf(buffer.subarray(0, bytesRead)) === recording.run) return file;
    }
  } catch {
    // It was moved, or is another user's.
  }
  await file?.close();
  return undefined;
}
