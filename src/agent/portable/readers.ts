import type { Profile } from '../../model/profile';
import { now } from './clock';
import { type Description, LiveEncoder } from './live-encoder';
import type { Outlet } from './outlet';
import type { Subscriber } from './subscriber';

/** For this long, and up to this size, a recording is kept from its beginning for its first subscriber. */
const KEPT = { milliseconds: 5000, bytes: 2 << 20 };

/** The file and the subscribers of one recording, each with its own stream. */
export class Readers {
  private readonly following = new Map<Outlet, LiveEncoder>();
  /** Subscribers that get nothing until they have caught up. */
  private readonly lagging = new Map<Outlet, LiveEncoder>();
  private kept: { encoder: LiveEncoder; chunks: Buffer[] } | undefined;

  constructor(
    private tables: Profile,
    private readonly description: Description,
    private readonly file: Outlet | undefined,
    subscribers: readonly Subscriber[],
  ) {
    for (const outlet of [...(file ? [file] : []), ...subscribers]) {
      this.following.set(outlet, new LiveEncoder(tables, description, false));
    }
    if (subscribers.length === 0) this.kept = { encoder: new LiveEncoder(tables, description, false), chunks: [] };
  }

  /** The streams that take records now. */
  encoders(): LiveEncoder[] {
    return [...this.following.values(), ...(this.kept ? [this.kept.encoder] : [])];
  }

  admit(subscriber: Subscriber): void {
    const { kept } = this;
    this.kept = undefined;
    const isFirst = kept !== undefined && this.isYoung();
    if (isFirst) subscriber.write(kept.chunks);
    this.following.set(subscriber, isFirst ? kept.encoder : new LiveEncoder(this.tables, this.description, true));
  }

  reset(tables: Profile): void {
    this.tables = tables;
    for (const encoder of this.encoders()) encoder.reset(tables);
  }

  /** Hands on what has been encoded. Even a subscriber that lags gets the end, with totals that show what it missed. */
  publish(time: number, totals: Record<string, number>, ends: boolean): void {
    const { following, lagging, file, kept } = this;
    for (const [outlet, encoder] of lagging) {
      if (outlet.backlog > 0 && !ends) continue;
      encoder.rejoin(this.tables);
      lagging.delete(outlet);
      following.set(outlet, encoder);
    }
    for (const [outlet, encoder] of following) {
      if (outlet === file && outlet.isBehind && !ends) continue;
      // What one round has brought is no sign of lag.
      const lags = outlet !== file && outlet.isBehind;
      outlet.write(encoder.take(time, totals, ends));
      if (lags || outlet.failure) following.delete(outlet);
      if (lags && !outlet.failure) lagging.set(outlet, encoder);
    }
    if (!kept) return;
    kept.chunks = kept.chunks.concat(kept.encoder.take(time, totals, ends));
    const bytes = kept.chunks.reduce((sum, { length }) => sum + length, 0);
    if (bytes > KEPT.bytes || !this.isYoung()) this.kept = undefined;
  }

  private isYoung(): boolean {
    return now() - this.description.began < KEPT.milliseconds;
  }
}
