import { type Bucket, mergeBuckets, type Span, spanAt } from '../../model/buckets';
import { reasonOf } from '../../model/errors';
import type { Profile } from '../../model/profile';
import type { Recording } from '../../model/recording';
import { StreamDecoder } from '../../stream/decoder';
import { Digest, DigestSink } from './digest';
import { TIERS } from './layout';

/** Reads slices of one recording, oldest first, into one digest. */
export class SliceReader extends DigestSink {
  readonly digest = new Digest();
  /** Undefined until a slice has described the process. */
  described: Recording | undefined;
  private readonly parts = new Set<Recording>();
  /** All samples of a record have one time, and so one bucket. */
  private current: { recording: Recording; time: number; bucket: Bucket } | undefined;

  /** Of what was held, nothing from `heldUntil` on is kept. */
  constructor(
    tables: Profile,
    private readonly heldUntil: number = Infinity,
  ) {
    super(tables, TIERS[0].width);
  }

  /** A cut end is no damage: the slice is being written, or its writer was killed. */
  read(bytes: Buffer, path: string, width: number): void {
    this.width = width;
    const decoder = new StreamDecoder(this, path);
    try {
      decoder.push(bytes);
    } catch (error) {
      this.warning(reasonOf(error));
    }
    const { damagedBytes, missingChunks, malformedRecords } = decoder.losses;
    if (damagedBytes + missingChunks + malformedRecords > 0) this.warning(`${path} is damaged; samples may be missing`);
    for (const { totals } of this.parts) {
      for (const [key, amount] of Object.entries(totals)) if (key !== 'weight') this.digest.count(key, amount);
    }
    this.parts.clear();
    this.current = undefined;
  }

  /** Sums the rows that repeat, as they do where buckets are wider than the slices' own. */
  compact(from: number): void {
    const { cpu } = this.digest;
    for (let at = cpu.length - 1; at >= 0 && cpu[at].end > from; at--) cpu[at] = mergeBuckets([cpu[at]]);
  }

  /** A slice's rows are summed already, and doing it again would take longer than reading them. */
  override sample(recording: Recording, time: number, labels: number, stack: number, weight: number): void {
    if (this.current?.time !== time || this.current.recording !== recording) {
      const empty = ({ start, end }: Span): Bucket => ({ start, end, rows: [] });
      const bucket = spanAt(this.digest.cpu, this.epoch(recording, time), this.width, empty);
      this.current = { recording, time, bucket };
    }
    this.current.bucket.rows.push(labels, stack, weight, 0);
  }

  recording(recording: Recording): void {
    this.parts.add(recording);
    if (recording.pid !== 0) this.described ??= recording;
  }

  warning(message: string): void {
    this.digest.notes.add(message);
  }

  held(recording: Recording, microseconds: number, rows: number[]): void {
    const time = this.epoch(recording, microseconds);
    if (time >= this.heldUntil) return;
    const { held } = this.digest;
    const start = Math.floor(time / this.width) * this.width;
    if (held.at(-1)?.start === start) held.pop();
    held.push({ start, end: start + this.width, rows });
  }

  protected digestOf(): Digest {
    return this.digest;
  }
}
