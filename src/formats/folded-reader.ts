// Reads `root;...;leaf COUNT`, and the `root;...;leaf BEFORE AFTER` of a diff, in memory that follows the distinct stacks.
import { ProfctlError } from '../model/errors';
import type { Frame } from '../model/frame';
import type { Recording } from '../model/recording';
import { EMPTY_STACK } from '../model/stack-tree';
import { checkDepth, MAX_NUMBER, MAX_STACK_DEPTH } from '../stream/limits';
import { beginRecording, foreignFrame, noSamples, UNKNOWN_LABELS } from './foreign';
import type { Input, InputFormat, Reader } from './reader';
import { headText, textDecoder } from './text';

const MAX_LINE = 64 * 2 ** 20;
/** A head this long may lie wholly inside the first line. */
const LONG_LINE = 16 * 1024;
const LINE_END = /\r\n?|\n/;
const COMMENT = /^(#+|\/\/)\s/;
const COUNT = /^\+?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const COUNT_WITH_COMMA = /\s(\d[\d.]{0,20},[\d,.]{0,20}\d)$/;

interface Counted {
  stack: string;
  count: number;
}

export const FOLDED: InputFormat = {
  title: 'folded text',
  timed: false,
  recognise(head: Buffer): boolean {
    const text = headText(head);
    if (text.replace(/[^\p{Cc}]|\s/gu, '').length > text.length / 10) return false;
    const lines = contentOf(text.split(LINE_END));
    if (lines.length === 1 && lines[0].length > LONG_LINE && lines[0].includes(';')) return true;
    // Any prose has the odd line that ends in a number.
    const stacks = lines.filter((line) => splitCount(line) || (line.includes(';') && COUNT_WITH_COMMA.test(line)));
    return stacks.some((line) => /\S;\S/.test(line)) || (stacks.length > 0 && 2 * stacks.length >= lines.length);
  },
  open: (input) => new FoldedReader(input),
};

class FoldedReader implements Reader {
  private readonly decode: (bytes?: Buffer) => string;
  private readonly recording: Recording;
  private readonly labels: number;
  private readonly frames = new Map<string, number>();
  private unfinished = '';
  private lineNumber = 0;
  private stacks = 0;
  private skipped = 0;
  private firstSkipped = 0;
  /** The column of a diff that is read; null if there is only one. The first lines decide. */
  private column: 'before' | 'after' | null | undefined;

  constructor(private readonly input: Input) {
    this.decode = textDecoder(input);
    this.recording = beginRecording(input);
    this.labels = input.profile.labels.intern(UNKNOWN_LABELS);
  }

  push(bytes: Buffer): void {
    const text = this.decode(bytes);
    // A last CR may be half of a CRLF.
    const end = 1 + Math.max(text.lastIndexOf('\n'), text.slice(0, -1).lastIndexOf('\r'));
    if (end > 0) {
      const whole = this.unfinished + text.slice(0, end);
      this.readLines(whole.split(whole.includes('\r') ? LINE_END : '\n').slice(0, -1));
      this.unfinished = '';
    }
    this.unfinished += text.slice(end);
    if (this.unfinished.length <= MAX_LINE) return;
    const message = `line ${this.lineNumber + 1} of ${this.input.source} is over 64 MiB; folded text has one stack a line`;
    throw new ProfctlError('ERR_PROFCTL_TOO_LARGE', message);
  }

  end(): void {
    const { source, profile, options } = this.input;
    const rest = this.unfinished + this.decode();
    if (rest) this.readLines(rest.replace(/\r$/, '').split(LINE_END));
    if (this.stacks === 0) throw noSamples(source, 'text file');
    if (this.skipped > 0) {
      const lines = this.skipped === 1 ? '1 line' : `${this.skipped} lines`;
      profile.warn(`${source}: skipped ${lines} without a stack and a count, first at line ${this.firstSkipped}`);
    }
    if (!this.column) return;
    this.recording.attributes.column = this.column;
    if (options.metric === this.column) return;
    profile.warn(`${source} has two columns, and the second was read; --metric before reads the first`);
  }

  private readLines(lines: string[]): void {
    if (this.column === undefined) this.chooseColumn(lines);
    for (const raw of lines) {
      this.lineNumber++;
      const line = raw.trim();
      const counted = COMMENT.test(line) ? undefined : this.parse(line);
      if (counted) this.add(counted);
      else this.skip(line);
    }
  }

  /** A name may end in a number too, but hardly every leaf's. */
  private chooseColumn(lines: string[]): void {
    const counted = contentOf(lines).flatMap((line) => splitCount(line) ?? []);
    if (counted.length === 0) return;
    const single = counted.filter(({ stack }) => !splitCount(stack));
    const isDiff = single.length <= counted.length / 5 && !single.some(({ stack }) => stack.includes(';'));
    this.column = !isDiff ? null : this.input.options.metric === 'before' ? 'before' : 'after';
  }

  private parse(line: string): Counted | undefined {
    const last = splitCount(line);
    if (!last || !this.column) return last;
    const first = splitCount(last.stack);
    return first && this.column === 'after' ? { stack: first.stack, count: last.count } : first;
  }

  private add({ stack: text, count }: Counted): void {
    const { profile } = this.input;
    let stack = EMPTY_STACK;
    const names = text.split(';', MAX_STACK_DEPTH + 1);
    checkDepth(this.input.source, names.length);
    for (const name of names) {
      if (name) stack = profile.stacks.push(stack, this.frames.get(name) ?? this.define(name));
    }
    profile.add('cpu', stack, this.labels, count * profile.unitsPerInterval(this.recording));
    this.stacks++;
  }

  private define(slice: string): number {
    // A copy, since a slice would keep the whole piece of the file alive.
    const name = Buffer.from(slice).toString();
    const frame = this.input.profile.frames.intern(frameOf(name.trim() || '[blank]'));
    this.frames.set(name, frame);
    return frame;
  }

  private skip(line: string): void {
    const ambiguous = line.includes(';') && !COMMENT.test(line) && COUNT_WITH_COMMA.exec(line);
    if (ambiguous) {
      const cause = `line ${this.lineNumber} of ${this.input.source} has the count ${ambiguous[1]}, whose comma is ambiguous`;
      throw new ProfctlError('ERR_PROFCTL_DAMAGED', `${cause}; write counts as 1234 or 1.5`);
    }
    this.skipped++;
    this.firstSkipped ||= this.lineNumber;
  }
}

function contentOf(lines: string[]): string[] {
  return lines.map((line) => line.trim()).filter((line) => line && !COMMENT.test(line));
}

function splitCount(line: string): Counted | undefined {
  let start = line.length;
  while (start > 0 && !' \t\u00a0'.includes(line[start - 1])) start--;
  const digits = line.slice(start);
  const count = Number(digits);
  if (start === 0 || count > MAX_NUMBER || !COUNT.test(digits)) return undefined;
  const stack = line.slice(0, start).trimEnd();
  // perf's converter writes a leaf without a name as a space.
  return { stack: stack.endsWith(';') && stack.length < start - 1 ? `${stack} ` : stack, count };
}

/** `name (file:line)` is a guest frame, as profctl and py-spy write it. */
function frameOf(text: string): Frame {
  const [open, line] = [text.indexOf(' ('), /:([1-9]\d{0,8})\)$/.exec(text)];
  if (open <= 0 || !line || line.index <= open + 2) return foreignFrame(text);
  return foreignFrame(text.slice(0, open), { file: text.slice(open + 2, line.index), line: Number(line[1]) });
}
