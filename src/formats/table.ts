import type { View } from '../model/call-tree';
import { parseChoice } from '../model/options';
import type { Profile } from '../model/profile';
import type { Times } from './read-profile';
import type { InputFormat } from './reader';

// A format's module is required only when it is used, which keeps start-up short.
const load = {
  recording: (): typeof import('./recording') => require('./recording'),
  tarantool: (): typeof import('./tarantool') => require('./tarantool'),
  heapprofile: (): typeof import('./heapprofile') => require('./heapprofile'),
  cpuprofileReader: (): typeof import('./cpuprofile-reader') => require('./cpuprofile-reader'),
  speedscopeReader: (): typeof import('./speedscope-reader') => require('./speedscope-reader'),
  pprofReader: (): typeof import('./pprof-reader') => require('./pprof-reader'),
  foldedReader: (): typeof import('./folded-reader') => require('./folded-reader'),
  folded: (): typeof import('./folded') => require('./folded'),
  memprof: (): typeof import('./memprof') => require('./memprof'),
  svg: (): typeof import('./svg') => require('./svg'),
  html: (): typeof import('./html') => require('./html'),
  pprof: (): typeof import('./pprof') => require('./pprof'),
  speedscope: (): typeof import('./speedscope') => require('./speedscope'),
  cpuprofile: (): typeof import('./cpuprofile') => require('./cpuprofile'),
};

/** The first that recognises a file reads it, so those with a magic number come before those without. */
export const INPUT_FORMATS: readonly (() => InputFormat)[] = [
  () => load.recording().RECORDING,
  () => load.tarantool().TARANTOOL,
  () => load.heapprofile().HEAPPROFILE,
  () => load.cpuprofileReader().CPUPROFILE,
  () => load.speedscopeReader().SPEEDSCOPE,
  () => load.pprofReader().PPROF,
  () => load.foldedReader().FOLDED,
];

export interface OutputFormat {
  extensions: readonly string[];
  /** For the daemon's replies. */
  mediaType: string;
  /** What it needs of the samples' times, which must be known before they are read. */
  times?: Times;
  write(profile: Profile, view: View): Iterable<string | Uint8Array>;
}

const FORMATS = {
  folded: {
    extensions: ['.folded', '.collapsed'],
    mediaType: 'text/plain',
    write: (profile, view) => load.folded().writeFolded(profile, view),
  },
  memprof: {
    extensions: ['.memprof'],
    mediaType: 'text/plain',
    write: (profile, view) => load.memprof().writeMemprof(profile, view),
  },
  svg: {
    extensions: ['.svg'],
    mediaType: 'image/svg+xml',
    write: (profile, view) => load.svg().writeSvg(profile, view),
  },
  html: {
    extensions: ['.html', '.htm'],
    mediaType: 'text/html',
    times: 'buckets',
    write: (profile, view) => load.html().writeHtml(profile, view),
  },
  pprof: {
    extensions: ['.pprof', '.pprof.gz', '.pb.gz'],
    mediaType: 'application/octet-stream',
    write: (profile, view) => load.pprof().writePprof(profile, view),
  },
  speedscope: {
    extensions: ['.speedscope.json', '.speedscope'],
    mediaType: 'application/json',
    times: 'order',
    write: (profile, view) => load.speedscope().writeSpeedscope(profile, view),
  },
  cpuprofile: {
    extensions: ['.cpuprofile'],
    mediaType: 'application/json',
    times: 'order',
    write: (profile, view) => load.cpuprofile().writeCpuProfile(profile, view),
  },
} satisfies Record<string, OutputFormat>;

export type FormatName = keyof typeof FORMATS;
export const OUTPUT_FORMATS: Record<FormatName, OutputFormat> = FORMATS;
export const OUTPUT_FORMAT_NAMES = Object.keys(OUTPUT_FORMATS) as FormatName[];

/** By name, else by the output's extension; undefined if neither says. */
export function requestedFormat(name: string | undefined, outputPath = ''): FormatName | undefined {
  if (name !== undefined) return parseChoice('format', name, OUTPUT_FORMAT_NAMES);
  const isItsEnd = (extension: string): boolean => outputPath.toLowerCase().endsWith(extension);
  return OUTPUT_FORMAT_NAMES.find((format) => OUTPUT_FORMATS[format].extensions.some(isItsEnd));
}
