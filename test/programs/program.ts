// What a row of the tables says.
import type { Running } from '../support/cli';

/** A program that has been launched. */
export interface Session extends Running {
  cwd: string;
  /** Runs another command to its end, in the same folder and as the same user, with no agent. Returns its stdout. */
  run(...command: string[]): Promise<string>;
}

export interface Program {
  name: string;
  /** The folder in `projects` that it runs in a copy of. */
  project: string;
  /** Its executable, if it comes from Debian instead of npm. */
  debian?: string;
  /** A function can start what the program talks to, once for all runs. */
  command: string[] | (() => Promise<string[]>);
  env?: Record<string, string>;
  /** A program that does not end by itself is waited for, used and ended. The answers from `use` are compared too. */
  ready?(session: Session): Promise<unknown>;
  use?(session: Session): Promise<unknown>;
  end?(session: Session): unknown;
  /** The plain run's status, 0 by default, and a part of its stdout or answers: a broken program is not compared. */
  status?: number;
  says: RegExp;
  /** What differs between two plain runs. */
  varies?: {
    /** Masked in stdout and stderr. */
    output?: RegExp[];
    /** Masked in the contents of a file, by its name. */
    contents?: Record<string, RegExp[]>;
    /** Files, or `stdout`, whose lines come in any order. */
    order?: string[];
  };
  /** Frames that the profile must have. */
  frames: RegExp[];
  /** Warnings that are right for this program. */
  warnings?: RegExp[];
  /** It outlives the command, so the launcher sees an unfinished recording. */
  daemon?: boolean;
  /** It ends its own children with a signal that they do not catch, so their recordings have no end. */
  killsChildren?: boolean;
  /** Each is a test. */
  settings: Setting[];
}

export interface Setting {
  /** Under a seccomp filter that kills, like systemd's SystemCallFilter=@system-service. */
  filtered?: boolean;
  /** As nobody, where the tests run as root. */
  unprivileged?: boolean;
  newestNode?: boolean;
}

/** As a careful systemd unit runs it. */
export const HARDENED: Setting = { filtered: true, unprivileged: true };

export function titleOf({ name }: Program, { filtered, unprivileged, newestNode }: Setting) {
  const parts = [newestNode && 'on the newest Node', unprivileged && 'unprivileged', filtered && 'under a filter'];
  return [name, ...parts.filter(Boolean)].join(', ');
}
