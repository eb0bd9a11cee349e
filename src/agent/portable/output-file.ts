import {
  appendFileSync,
  close,
  closeSync,
  constants,
  fstatSync,
  openSync,
  readSync,
  rmSync,
  statSync,
  truncateSync,
  write,
} from 'node:fs';
import { ProfctlError } from '../../model/errors';
import { readRun } from '../../stream/file-run';
import { headerOf } from '../../stream/header';
import { quietly } from '../quietly';
import { pause } from './clock';
import { descriptorShortage, reasonWithLimit } from './limits';
import { Outlet } from './outlet';

const { O_WRONLY, O_CREAT, O_APPEND, O_NONBLOCK, O_NOCTTY } = constants;
const APPEND = O_WRONLY | O_APPEND | O_NONBLOCK | O_NOCTTY;
/** The start waits meanwhile, for another process to write the header. */
const LOCK_MILLISECONDS = 1000;

/**
 * A recording's file, which the other processes of the same run append to as well. A pipe is written without blocking.
 * A regular file has no such mode, and is written by Node's pool of threads.
 */
export class OutputFile extends Outlet {
  /** Undefined once closed, and while the program is short of descriptors. */
  private descriptor: number | undefined;
  /** The descriptor's entry in /proc. */
  private info: number | undefined;
  private readonly isStream: boolean;
  /** The write that is on its way, with the position before it. */
  private pending: { length: number; position: number } | undefined;
  /** The first chunk goes with the header, or the pool would be made before the program has set its size. */
  private isStarting = true;
  /** Why the file could not be opened last time, if that may pass. */
  private hindrance: unknown;

  constructor(
    private readonly path: string,
    run: string,
  ) {
    super();
    try {
      this.isStream = statSync(path, { throwIfNoEntry: false })?.isFile() === false;
      const shortage = descriptorShortage();
      if (shortage && this.isStream) throw new Error(shortage);
      if (!this.isStream) claim(path, run);
      if (!shortage) this.descriptor = openSync(path, APPEND);
    } catch (cause) {
      throw this.explain(cause);
    }
    if (this.isStream) this.write([headerOf(run)]);
    else if (this.descriptor !== undefined) {
      quietly(() => {
        this.info = openSync(`/proc/self/fdinfo/${this.descriptor}`, 'r');
      });
    }
    if (!this.failure) return;
    this.close();
    throw this.failure;
  }

  /** Gives the program our descriptors if it runs short. The file is then opened for each write. */
  makeRoom(): void {
    if (!this.isStream && !this.pending && this.descriptor !== undefined && descriptorShortage()) this.close();
  }

  close(): void {
    const { descriptor, info, pending } = this;
    this.descriptor = this.info = undefined;
    if (info !== undefined) quietly(() => closeSync(info));
    // A write that is on its way closes it, or it could land in the next file to get that number.
    if (descriptor !== undefined && !pending) quietly(() => closeSync(descriptor));
  }

  protected writeSome(mayBlock: boolean): void {
    const { descriptor, pending, isStarting } = this;
    this.isStarting = false;
    // On a slow disk, each write takes its time whatever its size.
    if (!this.isStream && !pending && this.queue.length > 1) this.queue.push(Buffer.concat(this.queue.splice(0)));
    if (descriptor === undefined) this.writeBriefly();
    else if (pending) {
      // Its callback cannot come while we block, so only the file can tell that it is done.
      if (!mayBlock || this.position(descriptor) - pending.position < pending.length) return;
      this.pending = undefined;
      this.written(pending.length);
    } else if (this.isStream || mayBlock || isStarting) this.writeUntilFull(descriptor);
    else this.writeInPool(descriptor);
  }

  protected override fail(cause: unknown): void {
    super.fail(this.explain(cause));
  }

  private writeBriefly(): void {
    let descriptor: number;
    try {
      descriptor = openSync(this.path, APPEND);
    } catch (error) {
      this.hindrance = (error as NodeJS.ErrnoException).code === 'EMFILE' ? error : undefined;
      if (this.hindrance) return;
      throw error;
    }
    this.hindrance = undefined;
    try {
      this.writeUntilFull(descriptor);
    } finally {
      closeSync(descriptor);
    }
  }

  private writeInPool(descriptor: number): void {
    const [bytes] = this.queue;
    const pending = { length: bytes.length, position: this.position(descriptor) };
    write(descriptor, bytes, (error, count) => {
      if (this.pending !== pending) return;
      this.pending = undefined;
      if (this.descriptor === undefined) close(descriptor, () => {});
      else if (error) this.fail(error);
      else if (!this.failure) this.written(count);
      // Never the next write at once: a chain of them would keep the process alive.
      this.settle();
    });
    this.pending = pending;
  }

  /** Where our last write ended. Without /proc it is the file's size, which other processes move too. */
  private position(descriptor: number): number {
    if (this.info === undefined) return fstatSync(descriptor).size;
    const text = Buffer.alloc(64);
    return Number(/\d+/.exec(text.toString('latin1', 0, readSync(this.info, text, 0, text.length, 0)))?.[0]);
  }

  private explain(found: unknown): ProfctlError {
    const cause = this.hindrance ?? found;
    const error = new ProfctlError('ERR_PROFCTL_IO', `cannot write ${this.path}: ${reasonWithLimit(cause)}`, { cause });
    return Object.assign(error, { errno: (cause as NodeJS.ErrnoException).errno });
  }
}

/** Gives the file this run's header unless it has it. Node has no file locks, so a file of its own guards that. */
function claim(path: string, run: string): void {
  closeSync(openSync(path, APPEND | O_CREAT));
  const lock = `${path}.${run}.lock`;
  const locked = takeLock(lock);
  try {
    if (readRun(path) === run) return;
    truncateSync(path);
    appendFileSync(path, headerOf(run));
  } finally {
    if (locked) rmSync(lock, { force: true });
  }
}

/** A read-only folder, or a lock whose owner was killed, must not prevent a recording. */
function takeLock(lock: string): boolean {
  for (let waited = 0; waited < LOCK_MILLISECONDS; waited++) {
    try {
      closeSync(openSync(lock, 'wx'));
      return true;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') break;
      pause(1);
    }
  }
  return false;
}
