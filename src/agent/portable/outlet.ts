import { writeSync } from 'node:fs';
import { constants } from 'node:os';
import { clearTimeout, setTimeout } from 'node:timers';
import { now, pause } from './clock';

/** A reader that is this many bytes behind gets no more samples. */
const MAX_BACKLOG = 2 << 20;
const RETRY_MILLISECONDS = { first: 5, longest: 200 };
/** How long the end of a recording waits for output that takes nothing. */
const STALL_MILLISECONDS = 5000;

/**
 * A queue of bytes for a descriptor that may be slow. Node's streams would not do: a write that waits in one keeps the
 * process alive, and cannot be finished at its exit.
 */
export abstract class Outlet {
  /** The bytes that are not written yet. */
  backlog = 0;
  /** After one, it writes nothing more. */
  failure: Error | undefined;
  protected readonly queue: Buffer[] = [];
  private timer: NodeJS.Timeout | undefined;
  private lastProgress = now();
  private drained: (() => void) | undefined;

  get isBehind(): boolean {
    return this.backlog > MAX_BACKLOG;
  }

  write(chunks: readonly Buffer[]): void {
    if (this.failure) return;
    for (const chunk of chunks) {
      this.queue.push(chunk);
      this.backlog += chunk.length;
    }
    if (!this.timer) this.pump();
  }

  /** Calls `done` once all is written, or has failed. */
  drain(done: () => void): void {
    this.drained = done;
    this.lastProgress = now();
    this.settle();
  }

  /** Blocks until all is written, `deadline` has come, or nothing has moved for `patience`. */
  drainNow(deadline: number, patience: number = STALL_MILLISECONDS): void {
    this.lastProgress = now();
    while (this.backlog > 0 && !this.failure) {
      this.attempt(() => this.writeSome(true));
      if (this.backlog === 0 || this.failure) break;
      if (now() >= deadline) this.fail(timedOut('it is too slow for a process that is exiting, and its end is lost'));
      else if (now() - this.lastProgress > patience) this.fail(stalled());
      else pause(1);
    }
    this.settle();
  }

  /** Writes from the head of the queue, and tells `written`. It may block only if told so. */
  protected abstract writeSome(mayBlock: boolean): void;

  /** For a descriptor that never blocks, or where blocking is allowed. */
  protected writeUntilFull(descriptor: number): void {
    try {
      while (this.queue.length > 0) this.written(writeSync(descriptor, this.queue[0]));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
    }
  }

  protected written(count: number): void {
    this.lastProgress = now();
    this.backlog -= count;
    for (let rest = count; rest > 0; ) {
      const head = this.queue.shift() as Buffer;
      if (head.length > rest) this.queue.unshift(head.subarray(rest));
      rest -= head.length;
    }
  }

  protected fail(cause: unknown): void {
    this.failure ??= cause as Error;
    this.queue.length = this.backlog = 0;
  }

  /** Arranges the next attempt, or tells that none is needed. */
  protected settle(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    const idle = now() - this.lastProgress;
    if (this.drained && this.backlog > 0 && idle > STALL_MILLISECONDS) this.fail(stalled());
    if (this.backlog > 0) {
      const delay = Math.min(RETRY_MILLISECONDS.first + idle / 4, RETRY_MILLISECONDS.longest);
      this.timer = setTimeout(() => this.pump(), Math.round(delay)).unref();
      return;
    }
    const { drained } = this;
    this.drained = undefined;
    drained?.();
  }

  private pump(): void {
    if (this.backlog > 0) this.attempt(() => this.writeSome(false));
    this.settle();
  }

  private attempt(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.fail(error);
    }
  }
}

const timedOut = (message: string): Error => Object.assign(new Error(message), { errno: -constants.errno.ETIMEDOUT });
const stalled = (): Error => timedOut(`it has taken nothing for ${STALL_MILLISECONDS / 1000} s, and its end is lost`);
