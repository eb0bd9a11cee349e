import type { Recording } from '../model/recording';
import { EMPTY_STACK } from '../model/stack-tree';
import type { Definitions } from './definitions';
import { type FieldReader, MalformedError } from './leb128';
import { MAX_STACK_DEPTH } from './limits';
import type { StreamSink } from './sink';

const KNOWN_STACK = 0;
const NEW_STACK = 1;
const RECENT = 14;
const RING_MASK = 15;
const LONGEST_COPY = 31;

/** Reads one recording's samples, plain and packed. Each method returns the time of its record's latest sample. */
export class SampleRecords {
  /** The weight of all samples so far. */
  weight = 0;
  private readonly recentStacks = new Int32Array(RING_MASK + 1);
  private readonly recentLabels = new Int32Array(RING_MASK + 1);
  private nextStack = 0;
  private frameBase = 0;

  constructor(
    private readonly recording: Recording,
    private readonly sink: StreamSink,
  ) {}

  readPlain(fields: FieldReader, definitions: Definitions): number {
    const { recording, sink } = this;
    let time = fields.unsigned();
    while (!fields.done) {
      time += fields.signed();
      const contextAndFlag = fields.unsigned();
      const stack = definitions.stack(fields.unsigned());
      const weight = contextAndFlag & 1 ? fields.unsigned() : 1;
      sink.sample(recording, time, definitions.labels(Math.floor(contextAndFlag / 2)), stack, weight);
      this.weight += weight;
    }
    return time;
  }

  readPacked(fields: FieldReader, definitions: Definitions): number {
    const { recording, sink, recentStacks, recentLabels } = this;
    const start = fields.unsigned();
    const step = fields.unsigned();
    this.nextStack = fields.unsigned();
    this.frameBase = fields.unsigned();
    // Beyond the safe integers, counting up would never end.
    if (this.nextStack > 2 ** 52) throw new MalformedError('an id is too large');
    let time = start - step;
    let latest = start;
    for (let count = 0; !fields.done; count++) {
      const head = fields.unsigned();
      const source = head >>> 3;
      const ago = source > NEW_STACK ? source - NEW_STACK : 1;
      const needsEarlier = source > NEW_STACK || (head & 2) === 0;
      if (head >= 8 * (RECENT + 2) || (needsEarlier && ago > count)) throw new MalformedError('a sample repeats none');
      const earlier = (count - ago) & RING_MASK;

      time += head & 4 ? step + fields.signed() : step;
      if (time > latest) latest = time;
      const labels = head & 2 ? definitions.labels(fields.unsigned()) : recentLabels[earlier];
      let stack = recentStacks[earlier];
      if (source === KNOWN_STACK) stack = this.readKnown(fields, definitions);
      else if (source === NEW_STACK) stack = this.readChain(fields, definitions);
      const weight = head & 1 ? fields.unsigned() : 1;

      recentStacks[count & RING_MASK] = stack;
      recentLabels[count & RING_MASK] = labels;
      sink.sample(recording, time, labels, stack, weight);
      this.weight += weight;
    }
    return latest;
  }

  private readKnown(fields: FieldReader, definitions: Definitions): number {
    const distance = fields.unsigned();
    return distance === 0 ? EMPTY_STACK : definitions.stack(this.idAt(distance));
  }

  private readChain(fields: FieldReader, definitions: Definitions): number {
    let stack = this.readKnown(fields, definitions);
    // One frame too many is enough for the reader to refuse the stack.
    for (const first = this.nextStack; this.nextStack - first <= MAX_STACK_DEPTH; ) {
      const piece = fields.unsigned();
      const value = Math.floor(piece / 4);
      if (piece & 2) {
        if (value === 0 || value > LONGEST_COPY) throw new MalformedError('a copy has no possible length');
        for (let from = this.idAt(fields.unsigned()), end = from + value; from < end; from++) {
          stack = definitions.defineStack(this.nextStack++, stack, definitions.leafOf(from));
        }
      } else {
        stack = definitions.defineStack(this.nextStack++, stack, definitions.frame(this.frameBase + value));
      }
      if (piece & 1) return stack;
    }
    throw new MalformedError('a stack is too deep');
  }

  private idAt(distance: number): number {
    if (distance > 0 && distance < this.nextStack) return this.nextStack - distance;
    throw new MalformedError('a distance leads to no stack');
  }
}
