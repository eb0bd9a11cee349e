import { closeSync, constants, openSync, rmSync, statSync, truncateSync, writeSync } from 'node:fs';
import { ProfctlError, reasonOf } from '../../model/errors';
import { readRun } from '../../stream/file-run';
import { headerOf } from '../../stream/header';

const { O_WRONLY, O_CREAT, O_APPEND, O_NONBLOCK, O_NOCTTY } = constants;
/** The program waits meanwhile, for a full pipe or for another process to write the header. */
const PATIENCE_MILLISECONDS = 1000;

/** A recording's file, which the other processes of the same run append to as well. */
export class OutputFile {
  private descriptor: number | undefined;

  constructor(
    private readonly path: string,
    run: string,
  ) {
    try {
      const isStream = statSync(path, { throwIfNoEntry: false })?.isFile() === false;
      this.descriptor = openSync(path, O_WRONLY | O_CREAT | O_APPEND | O_NONBLOCK | O_NOCTTY);
      if (isStream) this.writeAll(headerOf(run));
      else this.claim(run);
    } catch (cause) {
      this.close();
      throw this.failure(cause);
    }
  }

  write(chunk: Buffer): void {
    try {
      this.writeAll(chunk);
    } catch (cause) {
      this.close();
      throw this.failure(cause);
    }
  }

  close(): void {
    const { descriptor } = this;
    this.descriptor = undefined;
    if (descriptor !== undefined) closeSync(descriptor);
  }

  /** Node has no file locks, so a file of its own guards the header. */
  private claim(run: string): void {
    const lock = `${this.path}.${run}.lock`;
    let locked = false;
    try {
      retryOn('EEXIST', () => closeSync(openSync(lock, 'wx')));
      locked = true;
    } catch {
      // A read-only folder, or a lock whose owner was killed, must not prevent a recording.
    }
    try {
      if (readRun(this.path) === run) return;
      truncateSync(this.path);
      this.writeAll(headerOf(run));
    } finally {
      if (locked) rmSync(lock, { force: true });
    }
  }

  private writeAll(bytes: Buffer): void {
    const { descriptor } = this;
    for (let at = 0; descriptor !== undefined && at < bytes.length; ) {
      at += retryOn('EAGAIN', () => writeSync(descriptor, bytes, at));
    }
  }

  private failure(cause: unknown): ProfctlError {
    const error = new ProfctlError('ERR_PROFCTL_IO', `cannot write ${this.path}: ${reasonOf(cause)}`, { cause });
    return Object.assign(error, { errno: (cause as NodeJS.ErrnoException).errno });
  }
}

function retryOn<Result>(code: string, attempt: () => Result): Result {
  for (let waited = 0; ; waited++) {
    try {
      return attempt();
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== code || waited === PATIENCE_MILLISECONDS) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}
