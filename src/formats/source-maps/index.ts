import { isAbsolute } from 'node:path';
import { reasonOf } from '../../model/errors';
import { type Frame, isGuest } from '../../model/frame';
import type { Profile } from '../../model/profile';
import { findMap } from './find-map';
import type { MappedScript } from './mapped-script';
import { readSourceFile } from './source-file';

const isDependency = (file: string): boolean => file.includes('/node_modules/');

const isMissingFile = (error: unknown): boolean =>
  ((error as Error).cause as NodeJS.ErrnoException | undefined)?.code === 'ENOENT';

/** Turns frames of generated JavaScript into frames of its sources. Each script is read once, when first met. */
export class SourceMaps {
  private readonly scripts = new Map<string, MappedScript | undefined>();
  private warnedOfDependency = false;

  constructor(private readonly warn: (message: string) => void) {}

  original(frame: Frame): Frame {
    const { file, kind } = frame;
    // Lua frames and folded text have no columns, and a line alone says nothing in a minified script.
    if (frame.column === 0 || !isGuest(frame) || kind === 'wasm' || kind === 'regexp') return frame;
    if (!this.scripts.has(file)) this.scripts.set(file, this.load(file));
    const script = this.scripts.get(file);
    if (!script) return frame;
    if (script.fits(frame)) return script.original(frame);
    this.scripts.set(file, undefined);
    this.giveUp(file, 'the file is not the code that was recorded', 'restore the build that ran');
    return frame;
  }

  embedded(file: string): string | undefined {
    return [...this.scripts.values()].map((script) => script?.embedded(file)).find((text) => text !== undefined);
  }

  private load(file: string): MappedScript | undefined {
    // A TypeScript file is compiled in memory, if it is not the original of an earlier mapping.
    if (!isAbsolute(file) || /\.[cm]?tsx?$/.test(file)) return undefined;
    let code: string;
    try {
      code = readSourceFile(file);
    } catch {
      // The recording may be from another machine, and nothing says that the script had a map.
      return undefined;
    }
    try {
      const found = findMap(file, code);
      if (!found) return undefined;
      const mapped: typeof import('./mapped-script') = require('./mapped-script');
      return new mapped.MappedScript(code, found);
    } catch (error) {
      // Many packages are published without the maps that they link to, and their users cannot change that.
      if (isDependency(file) && isMissingFile(error)) return undefined;
      this.giveUp(file, reasonOf(error), 'restore or rebuild the map');
      return undefined;
    }
  }

  private giveUp(file: string, cause: string, remedy: string): void {
    // A package's files tend to fail alike.
    const dependency = isDependency(file);
    if (dependency && this.warnedOfDependency) return;
    this.warnedOfDependency ||= dependency;
    this.warn(`no source map is applied to ${file}: ${cause}; ${remedy} to see original names`);
  }
}

const mapsOfProfile = new WeakMap<Profile, SourceMaps>();

/** From now on, frames are mapped as they enter the profile, so that no reader or report has to know of maps. */
export function applySourceMaps(profile: Profile): void {
  const maps = new SourceMaps((message) => {
    profile.warn(message);
    profile.timeline?.warn(message);
  });
  mapsOfProfile.set(profile, maps);
  const intern = profile.frames.intern.bind(profile.frames);
  profile.frames.intern = (frame) => intern(maps.original(frame));
}

/** The text of a frame's file. A map's copy is preferred, since it is the one that was built. Throws if there is none. */
export function sourceTextOf(profile: Profile, file: string): string {
  return mapsOfProfile.get(profile)?.embedded(file) ?? readSourceFile(file);
}
