import { createReadStream } from 'node:fs';
import { basename } from 'node:path';
import { ProfctlError, reasonOf } from '../model/errors';
import { Profile } from '../model/profile';
import { FILE_WIDTH, fitTracks } from '../model/retention';
import { Timeline } from '../model/timeline';
import { StreamDecoder } from '../stream/decoder';
import { ProfileSink } from '../stream/sink';
import { TimelineSink } from '../stream/timeline-sink';

const READ_BYTES = 1024 * 1024;

/** What `Profile.timeline` should hold: sums in buckets of time, or each sample's own time as well. */
export type Times = 'buckets' | 'order';

/** Reads one recording, or merges several. Whatever damage it had to work around is in the profile's `warnings`. */
export async function readProfile(paths: string | readonly string[], times?: Times): Promise<Profile> {
  const profile = new Profile();
  const files = [paths].flat();
  const timeline = times && Object.assign(new Timeline(profile), { files: files.map((path) => basename(path)) });
  profile.timeline = timeline;
  for (const path of files) {
    const also = new ProfileSink(profile);
    const timed = timeline && new TimelineSink(timeline, { width: FILE_WIDTH, order: times === 'order', also });
    const decoder = new StreamDecoder(timed ?? also, path);
    for await (const bytes of readBytes(path)) {
      decoder.push(bytes);
      if (timeline) fitTracks(timeline);
    }
    decoder.end();
    timed?.close();
  }
  warnOfMixtures(profile);
  return profile;
}

async function* readBytes(path: string): AsyncIterable<Buffer> {
  try {
    yield* createReadStream(path, { highWaterMark: READ_BYTES });
  } catch (cause) {
    const message = `cannot read ${path}: ${reasonOf(cause)}; give a file written by "profctl start"`;
    throw new ProfctlError('ERR_PROFCTL_READ', message, { cause });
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
