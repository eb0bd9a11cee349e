import { basename } from 'node:path';
import { ProfctlError } from '../model/errors';
import { INVALID_OPTION } from '../model/options';
import { Profile } from '../model/profile';
import { ProfileSink } from '../stream/sink';
import { guardDepth } from './depth-guard';
import { openBytes, STDIN, sourceOf } from './input-bytes';
import type { ReadOptions } from './reader';
import { applySourceMaps } from './source-maps';
import { INPUT_FORMATS } from './table';
import { checkUnits, type Measures, watchMeasures } from './units';

// Most commands need none of these.
const load = {
  retention: (): typeof import('../model/retention') => require('../model/retention'),
  timeline: (): typeof import('../model/timeline') => require('../model/timeline'),
  timelineSink: (): typeof import('../stream/timeline-sink') => require('../stream/timeline-sink'),
  unknown: (): typeof import('./unknown') => require('./unknown'),
};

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
  if (files.indexOf(STDIN) !== files.lastIndexOf(STDIN)) {
    throw new ProfctlError(INVALID_OPTION, 'stdin can be read only once; give "-" once');
  }
  if (times) {
    const { Timeline } = load.timeline();
    profile.timeline = Object.assign(new Timeline(profile), { files: files.map((path) => basename(path)) });
  }
  const measures: Measures[] = [];
  for (const path of files) {
    const measure = watchMeasures(profile, sourceOf(path));
    await readInto(profile, path, times, options);
    measures.push(measure());
  }
  if (options.metric === undefined && profile.has('alloc') && !profile.has('live')) {
    profile.warn('the input gives the bytes allocated but not those still held, so live bytes show as 0');
  }
  checkUnits(profile, measures, options.sideBySide === true);
  return profile;
}

async function readInto(profile: Profile, path: string, times: Times | undefined, options: ReadOptions): Promise<void> {
  const source = sourceOf(path);
  const { head, all, close } = await openBytes(path, (warning) => profile.warn(warning));
  try {
    const format = head.length > 0 && INPUT_FORMATS.find((get) => get().recognise(head))?.();
    if (!format)
      throw load.unknown().unreadable(
        source,
        head,
        INPUT_FORMATS.map((get) => get()),
      );
    if (!format.timed) profile.timeline = undefined;

    const { timeline } = profile;
    const also = new ProfileSink(profile);
    const timed =
      timeline &&
      new (load.timelineSink().TimelineSink)(timeline, {
        width: load.retention().FILE_WIDTH,
        order: times === 'order',
        also,
      });
    const reader = format.open({ source, profile, sink: timed ?? also, options });
    const checkDepths = guardDepth(profile.stacks, source);
    // A few bytes of a recording can stand for many frames.
    if (format.timed) profile.stacks.onGrowth = checkDepths;
    for await (const bytes of all) {
      reader.push(bytes);
      checkDepths();
      if (timeline) load.retention().fitTracks(timeline);
    }
    reader.end();
    checkDepths();
    if (timeline) load.retention().fitTracks(timeline);
    timed?.close();
  } finally {
    profile.stacks.onGrowth = undefined;
    close();
  }
}
