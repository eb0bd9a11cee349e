import type { Profile } from './model/profile';

export { type Memprof, type MemprofOptions, memprof } from './agent/memprof';
export { type Sysprof, type SysprofOptions, type SysprofReport, sysprof } from './agent/sysprof';
export { type Zone, zone } from './agent/zone';
export type { ErrorCode, ProfctlError } from './model/errors';
export type { Frame, FrameKind } from './model/frame';
export type { Entry, Labels, Metric, Profile } from './model/profile';
export type { Recording } from './model/recording';

/** Reads one recording, or merges several. Whatever damage it had to work around is in the profile's `warnings`. */
export function readProfile(paths: string | readonly string[]): Promise<Profile> {
  // Required on first use, so that a profiled program does not load the reader.
  const reader: typeof import('./formats/read-profile') = require('./formats/read-profile');
  return reader.readProfile(paths);
}
