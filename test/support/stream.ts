// Writes docs/stream-format.md, for input that no agent would produce on request: damage, awkward names, exact counts.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { tempDir } from './cli';

const TAGS = {
  reset: 1,
  process: 2,
  string: 3,
  frame: 4,
  stacks: 5,
  zone: 6,
  context: 7,
  samples: 8,
  totals: 9,
  end: 11,
  allocations: 12,
  frees: 13,
  tallies: 14,
  collection: 15,
};
const KINDS = ['host', 'builtin', 'interpreted', 'baseline', 'optimized', 'inlined', 'regexp', 'wasm', 'marker'];
const STATES = ['INTERP', 'OPTIMIZED', 'NATIVE', 'GC'];

/** A bare string is a host frame. */
export type TestFrame = string | { name: string; kind: string; file?: string; line?: number; runningLine?: number };
export interface TestBlock {
  weight: number;
  size?: number;
  time?: number;
  offHeap?: boolean;
  zone?: string;
}
type Field = number | string;

export const header = (version = 1) => Buffer.concat([Buffer.from('PROFCTL'), Buffer.of(version), Buffer.alloc(8, 7)]);

function encode(field: Field): Buffer {
  if (typeof field === 'string') return Buffer.concat([encode(Buffer.byteLength(field)), Buffer.from(field)]);
  if (field < 128) return Buffer.of(field);
  return Buffer.concat([Buffer.of((field % 128) + 128), encode(Math.floor(field / 128))]);
}

function word(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bytes;
}

/** One process's records. Each sample defines everything that it needs afresh. */
export class TestProducer {
  private records: Buffer[] = [];
  private sequence = 0;
  private nextId = 1;

  constructor(
    private readonly pid = 100,
    intervalMs = 1,
    attributes: Record<string, string> = {},
  ) {
    const described = { ...(intervalMs > 0 && { mode: 'C', clock: 'perf' }), ...attributes };
    this.record(
      TAGS.process,
      pid,
      1,
      0,
      intervalMs * 1e6,
      STATES.length,
      ...STATES,
      ...Object.entries(described).flat(),
    );
  }

  record(tag: number, ...fields: Field[]): this {
    const payload = Buffer.concat(fields.map(encode));
    this.records.push(encode(tag), encode(payload.length), payload);
    return this;
  }

  sample(frames: TestFrame[], weight = 1, state = 'NATIVE'): this {
    return this.record(TAGS.samples, 0, 0, 2 * this.context(state) + 1, this.stack(frames), weight);
  }

  allocate(id: number, frames: TestFrame[], { weight, size = weight, time = 0, offHeap, zone }: TestBlock): this {
    const where = [this.context('INTERP', zone), this.stack(frames)];
    return this.record(TAGS.allocations, time, 0, id, ...where, size, weight, offHeap ? 1 : 0);
  }

  free(ids: number[], time = 0): this {
    return this.record(TAGS.frees, time, ...ids);
  }

  /** `amounts` are the count, the bytes gained and the bytes lost. */
  tally(kind: 'alloc' | 'realloc' | 'free', site: TestFrame, origin: TestFrame | null, ...amounts: number[]): this {
    const frames = [this.frame(site), origin ? this.frame(origin) : 0];
    return this.record(TAGS.tallies, 0, ['alloc', 'realloc', 'free'].indexOf(kind), ...frames, ...amounts);
  }

  collect(kind: 'minor' | 'major' | 'final', time = 0, pause = 0, sizes = [0, 0, 0]): this {
    return this.record(TAGS.collection, time, this.pid, ['minor', 'major', 'final'].indexOf(kind) + 1, pause, ...sizes);
  }

  /** Samples again the stack of the last `sample`, by its id. */
  repeat(weight: number): this {
    return this.record(TAGS.samples, 0, 0, 1, this.nextId - 1, weight);
  }

  reset(): this {
    return this.record(TAGS.reset);
  }

  totals(totals: Record<string, number>): this {
    return this.record(TAGS.totals, 0, ...Object.entries(totals).flat());
  }

  end(): this {
    return this.record(TAGS.end, 1000);
  }

  /** The records since the last chunk. */
  chunk(): Buffer {
    const records = Buffer.concat(this.records.splice(0));
    const body = Buffer.concat([word(this.pid), encode(this.sequence++), encode(records.length), records]);
    return Buffer.concat([Buffer.of(0xf5, 0x50, 0x43, 0x9a), word(crc32(body)), body]);
  }

  /** Ends the recording and writes it to a new file. */
  save(): string {
    return saveBytes(header(), this.end().chunk());
  }

  private context(state: string, zone?: string): number {
    const zoneId = zone ? this.define(TAGS.zone, 0, this.define(TAGS.string, zone)) : 0;
    return this.define(TAGS.context, this.pid, this.define(TAGS.string, 'main'), STATES.indexOf(state), zoneId);
  }

  private stack(frames: TestFrame[]): number {
    const frameIds = frames.map((frame) => this.frame(frame));
    this.record(TAGS.stacks, this.nextId, 0, ...frameIds);
    this.nextId += frames.length;
    return frames.length > 0 ? this.nextId - 1 : 0;
  }

  private frame(frame: TestFrame): number {
    const described: Exclude<TestFrame, string> = typeof frame === 'string' ? { name: frame, kind: 'host' } : frame;
    const { name, kind, file = '', line = 0, runningLine = 0 } = described;
    const [nameId, fileId] = [name, file].map((text) => this.define(TAGS.string, text));
    return this.define(TAGS.frame, KINDS.indexOf(kind), nameId, fileId, line, 0, runningLine, 0);
  }

  private define(tag: number, ...fields: Field[]): number {
    this.record(tag, this.nextId, ...fields);
    return this.nextId++;
  }
}

export function saveBytes(...parts: Buffer[]): string {
  const path = join(tempDir(), 'profile.bin');
  writeFileSync(path, Buffer.concat(parts));
  return path;
}
