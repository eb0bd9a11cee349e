import { fileURLToPath } from 'node:url';
import { type FrameKind, LOST, markerFrame } from '../model/frame';
import type { Mover } from '../model/mover';
import type { Recording } from '../model/recording';
import { EMPTY_STACK } from '../model/stack-tree';
import { IdTable } from './id-table';
import { type FieldReader, MalformedError } from './leb128';
import { MAX_STACK_DEPTH } from './limits';
import type { StreamSink } from './sink';

/** In the order of their numbers in the stream. */
export const FRAME_KINDS: readonly FrameKind[] = [
  'host',
  'builtin',
  'interpreted',
  'baseline',
  'optimized',
  'inlined',
  'regexp',
  'wasm',
  'marker',
];

/** Four times what an agent writes. Each zone holds its whole path. */
const MAX_ZONE_DEPTH = 256;

/** One producer's ids since its last reset, mapped to the sink's. An undefined id reads as `[lost]`. */
export class Definitions {
  private readonly strings = new Map<number, string>([[0, '']]);
  private readonly frames = new IdTable();
  private stacks = new IdTable();
  /** The leaf frame of each stack. */
  private leaves = new IdTable();
  private readonly zones = new Map<number, readonly string[]>([[0, []]]);
  private readonly contexts = new IdTable();

  constructor(
    private readonly recording: Recording,
    private readonly sink: StreamSink,
    private readonly onUndefinedId: () => void,
  ) {}

  readString(fields: FieldReader): void {
    this.strings.set(fields.unsigned(), fields.string());
  }

  readFrame(fields: FieldReader): void {
    const id = fields.unsigned();
    // A kind from a newer agent still has a name worth showing.
    const kind = FRAME_KINDS[fields.unsigned()] ?? 'marker';
    const name = this.strings.get(fields.unsigned());
    const frame = {
      kind,
      name: name ?? LOST,
      file: toPath(this.string(fields.unsigned())),
      line: fields.unsigned(),
      column: fields.unsigned(),
      runningLine: fields.unsigned(),
      runningColumn: fields.unsigned(),
    };
    const trace = kind === 'optimized' && !fields.done ? fields.unsigned() : 0;
    this.frames.set(id, name === undefined ? this.lostFrame() : this.sink.frame(trace ? { ...frame, trace } : frame));
  }

  readStacks(fields: FieldReader): void {
    let id = fields.unsigned();
    let stack = this.stack(fields.unsigned());
    // One frame too many is enough for the reader to refuse the stack.
    for (let depth = 0; !fields.done; depth++) {
      if (depth > MAX_STACK_DEPTH) throw new MalformedError('a stack is too deep');
      stack = this.defineStack(id++, stack, this.frame(fields.unsigned()));
    }
  }

  /** `parent`, `frame` and the result are the sink's ids. */
  defineStack(id: number, parent: number, frame: number): number {
    const stack = this.sink.stack(parent, frame);
    this.stacks.set(id, stack);
    this.leaves.set(id, frame);
    return stack;
  }

  forgetStacks(): void {
    this.stacks = new IdTable();
    this.leaves = new IdTable();
  }

  readZone(fields: FieldReader): void {
    const id = fields.unsigned();
    const parent = this.zone(fields.unsigned());
    if (parent.length >= MAX_ZONE_DEPTH) throw new MalformedError('a zone is too deep');
    this.zones.set(id, [...parent, this.string(fields.unsigned())]);
  }

  readContext(fields: FieldReader): void {
    const id = fields.unsigned();
    const labels = {
      pid: this.recording.pid,
      threadId: fields.unsigned(),
      threadName: this.string(fields.unsigned()),
      state: this.recording.states[fields.unsigned()] ?? this.lost(),
      zone: this.zone(fields.unsigned()),
    };
    this.contexts.set(id, this.sink.labels(labels));
  }

  string(id: number): string {
    return this.strings.get(id) ?? this.lost();
  }

  frame(id: number): number {
    return this.frames.get(id) ?? this.lostFrame();
  }

  stack(id: number): number {
    if (id === 0) return EMPTY_STACK;
    return this.stacks.get(id) ?? this.sink.stack(EMPTY_STACK, this.lostFrame());
  }

  leafOf(stack: number): number {
    return this.leaves.get(stack) ?? this.lostFrame();
  }

  labels(context: number): number {
    return this.contexts.get(context) ?? this.lostLabels();
  }

  move(mover: Mover): void {
    for (const table of [this.frames, this.leaves]) table.replaceAll((frame) => mover.frame(frame));
    this.stacks.replaceAll((stack) => mover.stack(stack));
    this.contexts.replaceAll((labels) => mover.labels(labels));
  }

  private zone(id: number): readonly string[] {
    return this.zones.get(id) ?? [this.lost()];
  }

  // Id 0 is never defined, so its place holds the stand-in, which a damaged file may need for every sample.
  private lostFrame(): number {
    const frame = this.frames.get(0) ?? this.sink.frame(markerFrame(this.lost()));
    this.frames.set(0, frame);
    return frame;
  }

  private lostLabels(): number {
    const labels =
      this.contexts.get(0) ??
      this.sink.labels({ pid: this.recording.pid, threadId: 0, threadName: LOST, state: this.lost(), zone: [LOST] });
    this.contexts.set(0, labels);
    return labels;
  }

  private lost(): string {
    this.onUndefinedId();
    return LOST;
  }
}

function toPath(file: string): string {
  if (!file.startsWith('file:')) return file;
  try {
    return fileURLToPath(file);
  } catch {
    // A script may give itself any name, such as a URL that stands for no path.
    return file;
  }
}
