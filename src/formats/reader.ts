// What an input format implements. The formats are listed in table.ts.
import type { Profile } from '../model/profile';
import type { StreamSink } from '../stream/sink';

export interface ReadOptions {
  /** A metric, or the name of one of a file's own columns, such as a pprof sample type. */
  metric?: string;
  /** The caller shows time and memory apart, so files of either may be merged. */
  sideBySide?: boolean;
}

/** One file on its way into a profile, which other files may have filled before. */
export interface Input {
  /** Names the file in errors and warnings. */
  source: string;
  profile: Profile;
  /** Fills the profile, and its timeline if it has one. It uses the profile's ids. */
  sink: StreamSink;
  options: ReadOptions;
}

export interface Reader {
  /** The next bytes, in any split, after gunzip. The reader may keep them. */
  push(bytes: Buffer): void;
  end(): void;
}

export interface InputFormat {
  /** For the list of what can be read. */
  title: string;
  /** Whether all its samples go through the sink with their times. If not, it may add to the profile directly. */
  timed: boolean;
  /** `head` is the first 64 KiB or more, or all of a shorter file. It is not empty. */
  recognise(head: Buffer): boolean;
  open(input: Input): Reader;
}
