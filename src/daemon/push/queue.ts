import { setTimeout as sleep } from 'node:timers/promises';
import type { PushStatus } from '../../model/wire';
import type { Endpoint, Failure, Parcel } from './endpoint';

/** Times are in milliseconds. */
export const QUEUE_LIMITS = {
  bytes: 32 * 2 ** 20,
  /** Pyroscope refuses what is an hour old. */
  age: 55 * 60_000,
  timeout: 10_000,
  firstWait: 1000,
  longestWait: 60_000,
};
/** What a parcel takes beside its profile. */
const OVERHEAD = 1024;
/** How often a profile may fail with 500 while others get through. */
const MAX_STRIKES = 3;

interface Waiting extends Parcel {
  strikes: number;
  /** How many profiles had been sent when it last failed with 500. */
  sentAtFault?: number;
}

const sizeOf = ({ pprof }: Parcel): number => pprof.length + OVERHEAD;
const isTransient = ({ status }: Failure): boolean => [0, 408, 429].includes(status) || status >= 500;

/** Sends profiles one at a time, oldest first, and holds them through an outage. */
export class PushQueue {
  private readonly waiting: Waiting[] = [];
  private readonly counts = { sent: 0, sentBytes: 0, retried: 0, rejected: 0, dropped: 0 };
  private bytes = 0;
  private lastSuccess: number | null = null;
  private failure: string | null = null;
  private sending: Waiting | undefined;
  private running: Promise<void> | undefined;
  private readonly closing = new AbortController();

  /** `changed` is called when the failure does. */
  constructor(
    private readonly endpoint: Endpoint,
    private readonly changed: () => void,
    private readonly limits: typeof QUEUE_LIMITS = QUEUE_LIMITS,
  ) {}

  get status(): PushStatus {
    const { endpoint, counts, waiting, bytes, lastSuccess, failure } = this;
    return { url: endpoint.origin, ...counts, queued: waiting.length, queuedBytes: bytes, lastSuccess, failure };
  }

  add(parcel: Parcel): void {
    this.waiting.push({ ...parcel, strikes: 0 });
    this.bytes += sizeOf(parcel);
    while (this.bytes > this.limits.bytes) {
      const oldest = this.waiting.find((it) => it !== this.sending);
      if (!oldest) break;
      this.remove(oldest, 'dropped');
    }
    this.running ??= this.run().finally(() => {
      this.running = undefined;
    });
  }

  /** Tries once more without a pause, for at most `patience` milliseconds. */
  async close(patience: number): Promise<void> {
    this.closing.abort();
    await Promise.race([this.running, sleep(patience, undefined, { ref: false })]);
  }

  private async run(): Promise<void> {
    const { limits, closing } = this;
    for (let failures = 0; this.waiting.length > 0; ) {
      const last = closing.signal.aborted;
      const failure = await this.attempt(this.waiting[0]);
      if (!failure) {
        failures = 0;
        continue;
      }
      if (last) return;
      // By chance, so that a fleet does not come back all at once.
      const backOff = Math.min(limits.firstWait * 2 ** failures++, limits.longestWait) * (0.5 + Math.random() / 2);
      const wait = Math.max(backOff, Math.min(failure.wait, 5 * limits.longestWait));
      await sleep(wait, undefined, { signal: closing.signal }).catch(() => {});
    }
  }

  /** Returns a failure that calls for a pause. */
  private async attempt(parcel: Waiting): Promise<Failure | undefined> {
    if (Date.now() - parcel.time > this.limits.age) return void this.remove(parcel, 'dropped');
    this.sending = parcel;
    const failure = await this.endpoint.send(parcel, this.limits.timeout);
    this.sending = undefined;
    if (!failure) {
      this.remove(parcel, 'sent');
      this.counts.sentBytes += parcel.pprof.length;
      this.lastSuccess = Date.now();
    } else if (!isTransient(failure) || (failure.status === 500 && this.strike(parcel))) {
      this.remove(parcel, 'rejected');
    } else {
      this.counts.retried++;
    }
    const before = this.failure;
    this.failure = failure?.reason ?? null;
    if (this.failure !== before) this.changed();
    return failure && isTransient(failure) ? failure : undefined;
  }

  /** A 500 may be the fault of the server or of the profile. Letting others go first tells which; true if the profile's. */
  private strike(parcel: Waiting): boolean {
    if (this.counts.sent > (parcel.sentAtFault ?? Infinity)) parcel.strikes++;
    parcel.sentAtFault = this.counts.sent;
    this.waiting.push(...this.waiting.splice(this.waiting.indexOf(parcel), 1));
    return parcel.strikes >= MAX_STRIKES;
  }

  private remove(parcel: Waiting, outcome: 'sent' | 'rejected' | 'dropped'): void {
    this.waiting.splice(this.waiting.indexOf(parcel), 1);
    this.bytes -= sizeOf(parcel);
    this.counts[outcome]++;
  }
}
