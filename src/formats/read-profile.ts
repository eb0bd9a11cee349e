import { basename } from 'node:path';
import { Profile } from '../model/profile';
import { FILE_WIDTH, fitTracks } from '../model/retention';
import { Timeline } from '../model/timeline';
import { emptyInput, unknownFormat } from '../stream/header';
import { ProfileSink } from '../stream/sink';
import { TimelineSink } from '../stream/timeline-sink';
import { openBytes, sourceOf } from './input-bytes';
import type { ReadOptions } from './reader';
import { applySourceMaps } from './source-maps';
import { INPUT_FORMATS } from './table';

/** What `Profile.timeline` should hold: sums in buckets of time, or each sample's own time as well. */
export type Times = 'buckets' | 'order';

/**
 * Reads one file, or merges several. Whatever damage it had to work around is in the profile's `warnings`. The profile
 * has a timeline only if times are asked for and every file has them.
 */
export async function readProfile(
  paths: string | readonly string[],
  times?: Times,
  options: ReadOptions = {},
): Promise<Profile> {
  const profile = new Profile();
  applySourceMaps(profile);
  const files = [paths].flat();
  if (times) profile.timeline = Object.assign(new Timeline(profile), { files: files.map((path) => basename(path)) });
  for (const path of files) await readInto(profile, path, times, options);
  warnOfMixtures(profile);
  return profile;
}

async function readInto(profile: Profile, path: string, times: Times | undefined, options: ReadOptions): Promise<void> {
  const source = sourceOf(path);
  const { head, all, close } = await openBytes(path, options, (warning) => profile.warn(warning));
  try {
    if (head.length === 0) throw emptyInput(source, 0);
    const format = INPUT_FORMATS.find(({ recognise }) => recognise(head));
    if (!format) throw unknownFormat(source);
    if (!format.timed) profile.timeline = undefined;

    const { timeline } = profile;
    const also = new ProfileSink(profile);
    const timed = timeline && new TimelineSink(timeline, { width: FILE_WIDTH, order: times === 'order', also });
    const reader = format.open({ source, profile, sink: timed ?? also, options });
    for await (const bytes of all) {
      reader.push(bytes);
      if (timeline) fitTracks(timeline);
    }
    reader.end();
    if (timeline) fitTracks(timeline);
    timed?.close();
  } finally {
    close();
  }
}

function warnOfMixtures(profile: Profile): void {
  const described = profile.recordings.filter(({ interval }) => interval > 0);
  if (described.some(({ interval }) => interval !== profile.interval)) {
    profile.warn(`the recordings have different intervals; counts are in units of ${profile.interval} ms`);
  }
  if (new Set(described.map(({ attributes }) => attributes.clock === 'wall')).size > 1) {
    profile.warn('the recordings mix wall time with CPU time; read them apart to compare shares');
  }
}
