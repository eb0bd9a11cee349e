import type { Mover } from '../model/mover';
import type { Recording } from '../model/recording';
import { type Chunk, ChunkReader } from './chunk-reader';
import { Losses } from './losses';
import { Producer } from './producer';
import type { StreamSink } from './sink';

/**
 * Decodes the format of docs/stream-format.md from bytes that arrive in any split. It throws only if the input is not
 * a stream that it can read at all; damage costs the chunks that it touches, and a warning.
 */
export class StreamDecoder {
  readonly losses = new Losses();
  private readonly chunks: ChunkReader;
  private readonly producers = new Map<number, Producer>();
  private readonly recordings: Recording[] = [];

  /** `source` names the input in errors and warnings. An `endless` one forgets each recording at its end. */
  constructor(
    private readonly sink: StreamSink,
    private readonly source: string,
    private readonly endless: boolean = false,
  ) {
    const chunk = (next: Chunk): void => {
      const producer = this.producerOf(next);
      producer.read(next);
      if (endless && producer.recording.ended) this.producers.delete(next.producer);
    };
    const damage = (length: number): void => {
      this.losses.damagedBytes += length;
    };
    this.chunks = new ChunkReader({ chunk, damage }, source);
  }

  /** The caller may reuse `bytes` afterwards. */
  push(bytes: Uint8Array): void {
    this.chunks.push(bytes);
  }

  end(): void {
    this.losses.cutBytes = this.chunks.end();
    for (const loss of this.losses.describe(this.recordings)) this.sink.warning(`${this.source}: ${loss}`);
  }

  /** Follows the sink to new tables. */
  move(mover: Mover): void {
    for (const producer of this.producers.values()) producer.move(mover);
  }

  private producerOf(chunk: Chunk): Producer {
    const known = this.producers.get(chunk.producer);
    // A sequence that runs backwards belongs to another recording with the same id, as in `cat a.bin a.bin`.
    if (known && chunk.sequence >= known.nextSequence) return known;
    const producer = new Producer(this.sink, this.losses, this.endless);
    this.producers.set(chunk.producer, producer);
    if (!this.endless) this.recordings.push(producer.recording);
    return producer;
  }
}
