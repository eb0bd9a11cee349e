import { createReadStream } from 'node:fs';
import { ProfctlError, reasonOf } from '../model/errors';
import { Profile } from '../model/profile';
import { StreamDecoder } from '../stream/decoder';
import { ProfileSink } from '../stream/sink';

const READ_BYTES = 1024 * 1024;

/** Reads one recording, or merges several. Whatever damage it had to work around is in the profile's `warnings`. */
export async function readProfile(paths: string | readonly string[]): Promise<Profile> {
  const profile = new Profile();
  for (const path of [paths].flat()) {
    const decoder = new StreamDecoder(new ProfileSink(profile), path);
    for await (const bytes of readBytes(path)) decoder.push(bytes);
    decoder.end();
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
