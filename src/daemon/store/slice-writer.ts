import { appendFileSync, mkdirSync, truncateSync, utimesSync } from 'node:fs';
import { mergeBuckets, ROW } from '../../model/buckets';
import { countOf } from '../../model/memory';
import type { Block } from '../../model/memory-events';
import type { Profile } from '../../model/profile';
import type { Recording } from '../../model/recording';
import { StreamEncoder } from '../../stream/encoder';
import { Digest } from './digest';
import type { Folder, Slice } from './folder';
import { TIERS } from './layout';

const { span: SPAN, width: WIDTH } = TIERS[0];
/** Milliseconds between two accounts of what is held. */
const HELD_PERIOD = 10_000;

/** Appends one running recording to its slices. */
export class SliceWriter {
  digest = new Digest();
  readonly blocks = new Set<Block>();
  /** The earliest time that can still be stored; what comes late counts for this moment. */
  earliest = 0;
  private encoder: StreamEncoder | undefined;
  private heldAt = 0;

  constructor(
    readonly folder: Folder,
    private readonly recording: Recording,
  ) {}

  /** Says whether it wrote. If it throws, the samples that were lost will be counted as dropped in the next write. */
  flush(tables: Profile, final: boolean): boolean {
    const { digest, recording } = this;
    const times = [...digest.cpu, ...digest.alloc].map(({ start }) => start);
    for (const { time } of digest.collections) times.push(time);
    const counted = final && Object.keys(digest.totals).length > 0;
    if (times.length === 0 && !counted) return false;
    const reached = Math.max(this.earliest, recording.startTime + recording.duration);
    const latest = times.length > 0 ? times.reduce((a, b) => Math.max(a, b)) : reached;
    const starts = [...new Set([...times, latest].map((time) => Math.floor(time / SPAN) * SPAN))].sort((a, b) => a - b);
    this.digest = new Digest();
    for (const from of starts) {
      try {
        const encoder = this.encoderFor(tables, from);
        const slice = this.folder.open as Slice;
        slice.last = Math.max(slice.last, Math.min(slice.to, (Math.floor(latest / WIDTH) + 1) * WIDTH));
        digest.encode(encoder, from, slice.to);
        if (latest < slice.to) this.conclude(encoder, digest, latest, final);
        this.append(slice, encoder.take());
      } catch (error) {
        this.carryOver(digest, from);
        throw error;
      }
    }
    return true;
  }

  /** Ends the open slice. A later write to the same minute appends a new stream to its file. */
  closeSlice(): void {
    const { encoder } = this;
    const slice = this.folder.open;
    if (encoder && slice) {
      encoder.end(slice.last);
      this.folder.open = this.encoder = undefined;
      this.append(slice, encoder.take());
      utimesSync(this.folder.pathOf(slice), slice.last / 1e3, slice.last / 1e3);
    }
  }

  private conclude(encoder: StreamEncoder, { notes, totals }: Digest, time: number, final: boolean): void {
    if (this.recording.attributes.memory && (final || time >= this.heldAt + HELD_PERIOD)) {
      const rows = [...this.blocks].flatMap((block) => [block.labels, block.stack, block.weight, countOf(block)]);
      encoder.held(mergeBuckets([{ start: time, end: time, rows }]));
      this.heldAt = time;
    }
    for (const note of notes) encoder.note(note);
    encoder.count(time, totals);
  }

  private encoderFor(tables: Profile, from: number): StreamEncoder {
    const { folder, recording } = this;
    if (this.encoder && folder.open?.from === from) return this.encoder;
    this.closeSlice();
    mkdirSync(folder.path, { recursive: true, mode: 0o700 });
    folder.open = folder.slices.find((slice) => slice.tier === 0 && slice.from === from) ?? folder.add(from, 0);
    this.earliest = Math.max(this.earliest, from);
    this.heldAt = 0;
    this.encoder = new StreamEncoder(tables, folder.recording ?? recording, Math.max(from, recording.startTime));
    return this.encoder;
  }

  private append(slice: Slice, bytes: Buffer): void {
    const path = this.folder.pathOf(slice);
    try {
      appendFileSync(path, bytes, { mode: 0o600 });
      slice.bytes += bytes.length;
    } catch (error) {
      // The encoder believes its definitions to be in the file.
      this.folder.open = this.encoder = undefined;
      try {
        if (slice.bytes === 0) this.folder.remove(slice);
        else truncateSync(path, slice.bytes);
      } catch {
        // Readers skip a torn chunk.
      }
      throw error;
    }
  }

  private carryOver({ cpu, alloc, totals, notes }: Digest, from: number): void {
    for (const [key, amount] of Object.entries(totals)) this.digest.count(key, amount);
    for (const note of notes) this.digest.notes.add(note);
    for (const [key, buckets] of Object.entries({ dropped: cpu, memoryDropped: alloc })) {
      for (const { rows } of buckets.filter(({ start }) => start >= from)) {
        for (let at = 0; at < rows.length; at += ROW) this.digest.count(key, rows[at + 2]);
      }
    }
  }
}
