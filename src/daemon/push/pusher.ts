import { randomUUID } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { SourceMaps } from '../../formats/source-maps';
import { reasonOf } from '../../model/errors';
import type { Overview } from '../../model/wire';
import { StreamDecoder } from '../../stream/decoder';
import type { StreamFollower, StreamListener } from '../stream-listener';
import { seriesLabels } from './labels';
import { type Batch, PeriodSink } from './period-sink';
import type { PushQueue } from './queue';
import { splitBatch } from './split';

/** In milliseconds. */
const PERIOD = 10_000;
const PATIENCE_AT_EXIT = 3000;

/** Turns every agent's stream into profiles for Pyroscope. It only queues them, so no stream waits for the network. */
export class Pusher implements StreamListener {
  private readonly followers = new Set<StreamFollower>();

  /** `labels` are for the processes that lack them. */
  constructor(
    private readonly queue: PushQueue,
    private readonly labels: Record<string, string>,
    private readonly warn: (message: string) => void,
    private readonly period: number = PERIOD,
  ) {}

  follow(pid: number): StreamFollower {
    // The live view warns of the same source maps.
    const sink = new PeriodSink(new SourceMaps(() => {}), (batch) => this.enqueue(batch));
    const decoder = new StreamDecoder(sink, `the stream of process ${pid}`, true);
    const tolerate = (job: () => void): void => {
      try {
        if (this.followers.has(follower)) job();
      } catch (error) {
        this.warn(`process ${pid}: some samples were not pushed: ${reasonOf(error)}`);
      }
    };
    const tick = (): void => {
      sink.flush();
      sink.compact((mover) => decoder.move(mover));
    };
    const timer = setInterval(() => tolerate(tick), this.period);
    const follower: StreamFollower = {
      data: (bytes) => tolerate(() => decoder.push(bytes)),
      close: () => {
        clearInterval(timer);
        tolerate(() => sink.flush());
        this.followers.delete(follower);
      },
    };
    this.followers.add(follower);
    return follower;
  }

  /** Adds the status, and warnings of an outage and of what was lost. */
  complete(overview: Overview): Overview {
    const push = this.queue.status;
    const { url, failure, queued, rejected, dropped } = push;
    const outlook = queued > 0 ? `${queued} profiles wait to be sent again` : 'check --push and PROFCTL_PUSH_*';
    const warnings = [
      failure && `pushing to ${url} fails: ${failure}; ${outlook}`,
      rejected + dropped > 0 && `${url} lacks some profiles: it refused ${rejected}, and ${dropped} waited too long`,
    ].filter((warning) => typeof warning === 'string');
    return { ...overview, push, warnings: [...warnings, ...overview.warnings] };
  }

  /** Sends what there is. Returns warnings. */
  async close(): Promise<string[]> {
    for (const follower of this.followers) follower.close();
    await this.queue.close(PATIENCE_AT_EXIT);
    const { queued, url, failure } = this.queue.status;
    return queued > 0
      ? [`${queued} profiles were not pushed to ${url}: ${failure ?? 'it did not answer in time'}`]
      : [];
  }

  private enqueue(batch: Batch): void {
    const labels = seriesLabels(batch.recording, batch.metric, this.labels, this.warn);
    for (const { pprof, time } of splitBatch(batch)) {
      // A copy, since zlib's result keeps a buffer of 16 KB alive.
      const packed = Buffer.from(new Uint8Array(gzipSync(pprof)).buffer);
      this.queue.add({ id: randomUUID(), labels, pprof: packed, time });
    }
  }
}
