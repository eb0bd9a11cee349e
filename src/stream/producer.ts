import type { Mover } from '../model/mover';
import { blankRecording, type Recording } from '../model/recording';
import { TRACE_EVENT_KINDS } from '../model/trace-events';
import type { Chunk } from './chunk-reader';
import { Definitions } from './definitions';
import { FieldReader, MalformedError } from './leb128';
import type { Losses } from './losses';
import { MemoryRecords } from './memory-records';
import { SampleRecords } from './sample-records';
import type { StreamSink } from './sink';

export enum Tag {
  Reset = 1,
  Process,
  String,
  Frame,
  Stacks,
  Zone,
  Context,
  Samples,
  Totals,
  Note,
  End,
  Allocations,
  Frees,
  Tallies,
  Collection,
  TraceEvents,
  Held,
  PackedSamples,
  StacksReset,
}

/** Reads the records of one recording of one process. */
export class Producer {
  readonly recording: Recording = blankRecording();
  nextSequence = 0;
  private definitions: Definitions;
  private readonly memory: MemoryRecords;
  private readonly samples: SampleRecords;

  constructor(
    private readonly sink: StreamSink,
    private readonly losses: Losses,
    private readonly endless: boolean,
  ) {
    this.definitions = this.newDefinitions();
    this.memory = new MemoryRecords(this.recording, sink);
    this.samples = new SampleRecords(this.recording, sink);
    sink.recording(this.recording);
  }

  read({ sequence, records }: Chunk): void {
    const joinsLate = this.nextSequence === 0 && records[0] === Tag.Reset;
    if (!joinsLate) this.losses.missingChunks += sequence - this.nextSequence;
    if (sequence > this.nextSequence) {
      // Those whose frees were missed would be held for ever.
      if (this.endless) this.memory.forgetBlocks();
      this.sink.gap?.(this.recording, joinsLate);
    }
    this.nextSequence = sequence + 1;

    const fields = new FieldReader(records);
    this.tolerate(() => {
      while (!fields.done) {
        const tag = fields.unsigned();
        const payload = fields.section();
        this.tolerate(() => this.readRecord(tag, payload));
      }
    });
  }

  move(mover: Mover): void {
    this.definitions.move(mover);
    this.memory.move(mover);
  }

  private tolerate(read: () => void): void {
    try {
      read();
    } catch (error) {
      if (!(error instanceof MalformedError)) throw error;
      this.losses.malformedRecords++;
    }
  }

  private readRecord(tag: Tag, fields: FieldReader): void {
    if (tag === Tag.PackedSamples) this.advanceTo(this.samples.readPacked(fields, this.definitions));
    else if (tag === Tag.Samples) this.advanceTo(this.samples.readPlain(fields, this.definitions));
    else if (tag === Tag.Stacks) this.definitions.readStacks(fields);
    else if (tag === Tag.Frame) this.definitions.readFrame(fields);
    else if (tag === Tag.String) this.definitions.readString(fields);
    else if (tag === Tag.Zone) this.definitions.readZone(fields);
    else if (tag === Tag.Context) this.definitions.readContext(fields);
    else if (tag === Tag.Allocations) this.advanceTo(this.memory.readAllocations(fields, this.definitions));
    else if (tag === Tag.Frees) this.advanceTo(this.memory.readFrees(fields));
    else if (tag === Tag.Tallies) this.advanceTo(this.memory.readTallies(fields, this.definitions));
    else if (tag === Tag.Collection) this.advanceTo(this.memory.readCollection(fields));
    else if (tag === Tag.TraceEvents) this.readTraceEvents(fields);
    else if (tag === Tag.Held) this.memory.readHeld(fields, this.definitions);
    else if (tag === Tag.Totals) this.readTotals(fields);
    else if (tag === Tag.Process) this.readProcess(fields);
    else if (tag === Tag.Note) this.sink.warning(fields.string());
    else if (tag === Tag.Reset) this.definitions = this.newDefinitions();
    else if (tag === Tag.StacksReset) this.definitions.forgetStacks();
    else if (tag === Tag.End) this.readEnd(fields);
  }

  private readProcess(fields: FieldReader): void {
    const pid = fields.unsigned();
    const parentPid = fields.unsigned();
    const startTime = fields.unsigned() / 1e3;
    const interval = fields.unsigned() / 1e6;
    const states: string[] = [];
    for (let count = fields.unsigned(); count > 0; count--) states.push(fields.string());
    while (!fields.done) this.recording.attributes[fields.string()] = fields.string();
    const step = startTime - this.recording.startTime;
    if (this.recording.pid !== 0 && step !== 0) this.sink.clockStep?.(this.recording, step);
    this.sink.recording(Object.assign(this.recording, { pid, parentPid, startTime, interval, states }));
  }

  private readTraceEvents(fields: FieldReader): void {
    const frameOf = (id: number): number | undefined => (id === 0 ? undefined : this.definitions.frame(id));
    this.advanceTo(fields.unsigned());
    const kind = TRACE_EVENT_KINDS.at(fields.unsigned());
    const details = {
      count: fields.unsigned(),
      start: frameOf(fields.unsigned()),
      place: frameOf(fields.unsigned()),
      reason: this.definitions.string(fields.unsigned()),
    };
    if (kind) this.sink.traceEvents?.({ kind, ...details });
  }

  private readTotals(fields: FieldReader): void {
    this.advanceTo(fields.unsigned());
    while (!fields.done) this.recording.totals[fields.string()] = fields.unsigned();
    this.recording.weightAtTotals = this.samples.weight;
    this.sink.totals?.(this.recording);
  }

  private readEnd(fields: FieldReader): void {
    this.advanceTo(fields.unsigned());
    this.recording.ended = true;
    this.sink.end?.(this.recording);
    // A file may hold thousands of short processes, whose tables would add up.
    this.memory.forgetBlocks();
    this.definitions = this.newDefinitions();
  }

  private advanceTo(microseconds: number): void {
    this.recording.duration = Math.max(this.recording.duration, microseconds / 1e3);
  }

  private newDefinitions(): Definitions {
    return new Definitions(this.recording, this.sink, () => {
      this.losses.undefinedIds = true;
    });
  }
}
