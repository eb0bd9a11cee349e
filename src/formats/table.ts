import type { View } from '../model/call-tree';
import { parseChoice } from '../model/options';
import type { Profile } from '../model/profile';
import { writeCpuProfile } from './cpuprofile';
import { CPUPROFILE } from './cpuprofile-reader';
import { writeFolded } from './folded';
import { FOLDED } from './folded-reader';
import { HEAPPROFILE } from './heapprofile';
import { writeHtml } from './html';
import { writeMemprof } from './memprof';
import { writePprof } from './pprof';
import { PPROF } from './pprof-reader';
import type { Times } from './read-profile';
import type { InputFormat } from './reader';
import { RECORDING } from './recording';
import { writeSpeedscope } from './speedscope';
import { SPEEDSCOPE } from './speedscope-reader';
import { writeSvg } from './svg';
import { TARANTOOL } from './tarantool';

/** The first that recognises a file reads it, so those with a magic number come before those without. */
export const INPUT_FORMATS: readonly InputFormat[] = [
  RECORDING,
  TARANTOOL,
  HEAPPROFILE,
  CPUPROFILE,
  SPEEDSCOPE,
  PPROF,
  FOLDED,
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
  folded: { extensions: ['.folded', '.collapsed'], mediaType: 'text/plain', write: writeFolded },
  memprof: { extensions: ['.memprof'], mediaType: 'text/plain', write: writeMemprof },
  svg: { extensions: ['.svg'], mediaType: 'image/svg+xml', write: writeSvg },
  html: { extensions: ['.html', '.htm'], mediaType: 'text/html', times: 'buckets', write: writeHtml },
  pprof: { extensions: ['.pprof', '.pprof.gz', '.pb.gz'], mediaType: 'application/octet-stream', write: writePprof },
  speedscope: {
    extensions: ['.speedscope.json', '.speedscope'],
    mediaType: 'application/json',
    times: 'order',
    write: writeSpeedscope,
  },
  cpuprofile: { extensions: ['.cpuprofile'], mediaType: 'application/json', times: 'order', write: writeCpuProfile },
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
