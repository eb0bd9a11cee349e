import type { Profile } from '../model/profile';
import { EMPTY_STACK } from '../model/stack-tree';
import { FRAME_KINDS } from './definitions';
import { FieldWriter } from './field-writer';
import { IdTable } from './id-table';
import { Tag } from './producer';

/** Turns the ids of a profile's tables into a stream's, and defines each at its first use. */
export class DefinitionWriter {
  private readonly strings = new Map<string, number>();
  private readonly frames = new Map<number, number>();
  private readonly zones = new Map<string, number>();
  private readonly contexts = new Map<number, number>();
  private stacks = new IdTable();
  private readonly payload = new FieldWriter();
  private readonly lastIds = new Map<Tag, number>();
  private nextStack = 1;

  constructor(
    private tables: Profile,
    private readonly states: readonly string[],
    private readonly record: (tag: Tag, payload: FieldWriter) => void,
  ) {
    this.stacks.set(EMPTY_STACK, 0);
  }

  /** Forgets what was defined, as a reader does at a reset. Ids go on rising. */
  reset(tables: Profile): void {
    this.tables = tables;
    for (const ids of [this.strings, this.frames, this.zones, this.contexts]) ids.clear();
    this.stacks = new IdTable();
    this.stacks.set(EMPTY_STACK, 0);
  }

  stack(stack: number): number {
    const { stacks } = this.tables;
    const missing: number[] = [];
    let known = stack;
    for (; this.stacks.get(known) === undefined; known = stacks.parentOf(known)) missing.push(known);
    if (missing.length > 0) {
      const frames = missing.reverse().map((node) => this.frame(stacks.leafOf(node)));
      this.payload.fields(this.nextStack, this.stacks.get(known) as number);
      for (const frame of frames) this.payload.unsigned(frame);
      for (const node of missing) this.stacks.set(node, this.nextStack++);
      this.record(Tag.Stacks, this.payload);
    }
    return this.stacks.get(stack) as number;
  }

  context(labels: number): number {
    return this.define(Tag.Context, this.contexts, labels, () => {
      const { threadId, threadName, state, zone } = this.tables.labels.values[labels];
      const index = this.states.indexOf(state);
      const path = zone.reduce((parent, name) => this.zone(parent, name), 0);
      return [threadId, this.string(threadName), index < 0 ? this.states.length : index, path];
    });
  }

  private frame(frame: number): number {
    return this.define(Tag.Frame, this.frames, frame, () => {
      const { kind, name, file, line, column, runningLine, runningColumn, trace } = this.tables.frames.values[frame];
      const place = [this.string(file), line, column, runningLine, runningColumn];
      return [FRAME_KINDS.indexOf(kind), this.string(name), ...place, ...(trace ? [trace] : [])];
    });
  }

  private zone(parent: number, name: string): number {
    return this.define(Tag.Zone, this.zones, `${parent} ${name}`, () => [parent, this.string(name)]);
  }

  private string(text: string): number {
    return text === '' ? 0 : this.define(Tag.String, this.strings, text, () => [text]);
  }

  private define<Key>(tag: Tag, ids: Map<Key, number>, key: Key, describe: () => (number | string)[]): number {
    const known = ids.get(key);
    if (known !== undefined) return known;
    const fields = describe();
    const id = (this.lastIds.get(tag) ?? 0) + 1;
    this.lastIds.set(tag, id);
    ids.set(key, id);
    this.record(tag, this.payload.fields(id, ...fields));
    return id;
  }
}
