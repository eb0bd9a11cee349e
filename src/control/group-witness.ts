import { type ChildProcessByStdio, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';

/** The kernel may merge a burst of signals for the shell and not for us, so one report covers a span of time. */
const BURST_MILLISECONDS = 20;

interface Question {
  signal?: NodeJS.Signals;
  sawIt: boolean;
  answer(sawIt: boolean): void;
}

/**
 * Tells a signal sent to our whole process group (Ctrl-C, `kill -- -PGID`) from one sent to us alone. Node does not
 * reveal a signal's sender, so a shell idles in the group and reports the signals that reach it too.
 *
 * The shell prints a signal's name when it gets one, and echoes each empty line. It runs pending traps before it
 * echoes, so an echo means that every signal up to then has been reported. It ends when its input does.
 */
export class GroupWitness {
  private readonly shell: ChildProcessByStdio<Writable, Readable, null>;
  private readonly questions: Question[] = [];
  private readonly recent = new Set<{ signal: string }>();
  private gone = false;

  constructor(signals: readonly NodeJS.Signals[]) {
    const traps = signals.map((signal) => `trap 'echo ${signal}; trapped=1' ${signal.slice('SIG'.length)}`);
    const loop = 'while :; do trapped=; if read -r line; then echo; elif [ -z "$trapped" ]; then exit; fi; done';
    this.shell = spawn('/bin/sh', ['-c', [...traps, loop].join('\n')], {
      stdio: ['pipe', 'pipe', 'ignore'],
      env: {},
    });
    this.shell.on('error', () => this.giveUp()).on('close', () => this.giveUp());
    // Out of descriptors, it has no pipes.
    if (!this.shell.stdin) {
      this.gone = true;
      return;
    }
    this.shell.stdin.on('error', () => this.giveUp());
    createInterface({ input: this.shell.stdout }).on('line', (line) => this.hear(line));
  }

  /** Resolves once the traps are set. */
  async ready(): Promise<void> {
    await this.ask();
  }

  /** Whether a signal that has just reached us reached the group. Without a shell, the answer is always no. */
  alsoGot(signal: NodeJS.Signals): Promise<boolean> {
    return this.ask(signal);
  }

  close(): void {
    this.shell.stdin?.destroy();
  }

  private ask(signal?: NodeJS.Signals): Promise<boolean> {
    if (this.gone) return Promise.resolve(false);
    return new Promise((answer) => {
      const sawIt = [...this.recent].some((report) => report.signal === signal);
      this.questions.push({ signal, sawIt, answer });
      this.shell.stdin.write('\n');
    });
  }

  private hear(line: string): void {
    if (line === '') {
      const question = this.questions.shift();
      question?.answer(question.sawIt);
      return;
    }
    for (const question of this.questions) question.sawIt ||= question.signal === line;
    const report = { signal: line };
    this.recent.add(report);
    // Node takes signals between timers and immediates, so one that waited while we were not running is covered.
    setTimeout(() => setImmediate(() => this.recent.delete(report)), BURST_MILLISECONDS).unref();
  }

  private giveUp(): void {
    this.gone = true;
    for (const question of this.questions.splice(0)) question.answer(false);
  }
}
