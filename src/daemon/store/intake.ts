import { SourceMaps } from '../../formats/source-maps';
import type { Frame } from '../../model/frame';
import type { Block } from '../../model/memory-events';
import { Mover } from '../../model/mover';
import { Profile } from '../../model/profile';
import type { Recording } from '../../model/recording';
import { sizeOf } from '../../model/retention';
import { StreamDecoder } from '../../stream/decoder';
import type { StreamFollower } from '../stream-listener';
import { Digest, DigestSink } from './digest';
import type { Folder } from './folder';
import { TIERS } from './layout';
import { SliceWriter } from './slice-writer';
import { GRACE } from './upkeep';

const SMALL_TABLES = 200_000;

export interface IntakeOwner {
  newFolder(recording: Recording, first: number): Folder;
  /** Runs a write, which says whether it wrote, and takes note of a failure. */
  attempt(write: () => boolean): void;
}

/** Stores the recordings of one agent's stream. */
export class Intake extends DigestSink implements StreamFollower {
  closed = false;
  private readonly decoder: StreamDecoder;
  private readonly writers = new Map<Recording, SliceWriter>();
  /** The totals that are accounted for; null while those from before the daemon joined are unknown. */
  private readonly counted = new WeakMap<Recording, Record<string, number> | null>();
  /** The live view reports what is wrong with a map. */
  private readonly maps = new SourceMaps(() => {});
  private compactAt = SMALL_TABLES;
  private flushedAt = 0;

  constructor(
    pid: number,
    private readonly owner: IntakeOwner,
  ) {
    super(new Profile(), TIERS[0].width);
    this.decoder = new StreamDecoder(this, `the stream of process ${pid}`, true);
  }

  data(bytes: Uint8Array): void {
    this.decoder.push(bytes);
  }

  close(): void {
    for (const recording of [...this.writers.keys()]) this.end(recording);
    this.closed = true;
  }

  flush(now: number): void {
    for (const [recording, writer] of now < this.flushedAt ? [...this.writers] : []) {
      this.changeFolder(recording, writer, recording.startTime);
    }
    this.flushedAt = now;
    const crowded = sizeOf(this.tables) > this.compactAt;
    for (const writer of this.writers.values()) {
      this.owner.attempt(() => writer.flush(this.tables, false));
      // Older minutes may be summed from now on.
      const settled = Math.floor((now - GRACE) / TIERS[0].span) * TIERS[0].span;
      writer.earliest = Math.max(writer.earliest, settled);
      if (crowded || (writer.folder.open?.to ?? Infinity) <= settled) this.closeSlice(writer);
    }
    if (!crowded) return;
    const mover = new Mover(this.tables);
    this.decoder.move(mover);
    this.tables = mover.to;
    this.compactAt = Math.max(SMALL_TABLES, 2 * sizeOf(this.tables));
  }

  recording(): void {}

  warning(message: string): void {
    for (const { digest } of this.writers.values()) digest.notes.add(message);
  }

  override frame(frame: Frame): number {
    return super.frame(this.maps.original(frame));
  }

  override allocation(recording: Recording, block: Block): void {
    super.allocation(recording, block);
    this.writers.get(recording)?.blocks.add(block);
  }

  override free(recording: Recording, _time: number, block: Block): void {
    this.writers.get(recording)?.blocks.delete(block);
  }

  gap(recording: Recording, joining: boolean): void {
    if (joining) this.counted.set(recording, null);
    this.writers.get(recording)?.blocks.clear();
  }

  clockStep(recording: Recording, step: number): void {
    const writer = this.writers.get(recording);
    if (writer && step > 0) this.owner.attempt(() => writer.flush(this.tables, false));
    else if (writer) this.changeFolder(recording, writer, recording.startTime + step);
  }

  /** What did not reach the daemon is as lost to the store as what the agent dropped. */
  totals(recording: Recording): void {
    const { weight = recording.weightAtTotals, taken = 0, dropped = 0, memoryDropped = 0 } = recording.totals;
    const now = { taken, memoryDropped, dropped: dropped + weight - recording.weightAtTotals };
    const before = this.counted.get(recording);
    this.counted.set(recording, now);
    if (before === null) return;
    for (const [key, total] of Object.entries(now)) this.digestOf(recording).count(key, total - (before?.[key] ?? 0));
  }

  end(recording: Recording): void {
    const writer = this.writers.get(recording);
    if (!writer) return;
    this.owner.attempt(() => writer.flush(this.tables, true));
    this.closeSlice(writer);
    writer.folder.recorded = false;
    this.writers.delete(recording);
  }

  protected override epoch(recording: Recording, microseconds: number): number {
    return Math.max(super.epoch(recording, microseconds), this.writers.get(recording)?.earliest ?? 0);
  }

  protected digestOf(recording: Recording): Digest {
    // Without the description of its process, nothing has a time.
    if (recording.pid === 0) return new Digest();
    return (this.writers.get(recording) ?? this.addWriter(recording, recording.startTime)).digest;
  }

  /** A folder's times only rise, so after a step back of the wall clock the recording goes on in another. */
  private changeFolder(recording: Recording, writer: SliceWriter, startTime: number): void {
    const held = [...writer.blocks];
    writer.blocks.clear();
    this.end(recording);
    const next = this.addWriter(recording, startTime);
    for (const block of held) next.blocks.add(block);
  }

  private addWriter(recording: Recording, startTime: number): SliceWriter {
    const folder = this.owner.newFolder({ ...recording, startTime }, startTime + recording.duration);
    const writer = new SliceWriter(folder, recording);
    this.writers.set(recording, writer);
    return writer;
  }

  private closeSlice(writer: SliceWriter): void {
    this.owner.attempt(() => {
      writer.closeSlice();
      return false;
    });
  }
}
