import { extname } from 'node:path';
import type { View } from '../model/call-tree';
import { parseChoice } from '../model/options';
import type { Profile } from '../model/profile';
import { writeFolded } from './folded';
import { writeHtml } from './html';
import { writeMemprof } from './memprof';
import type { Times } from './read-profile';
import type { InputFormat } from './reader';
import { RECORDING } from './recording';
import { writeSvg } from './svg';
import { TARANTOOL } from './tarantool';

/** The first that recognises a file reads it, so those with a magic number come before those without. */
export const INPUT_FORMATS: readonly InputFormat[] = [RECORDING, TARANTOOL];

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
} satisfies Record<string, OutputFormat>;

export type FormatName = keyof typeof FORMATS;
export const OUTPUT_FORMATS: Record<FormatName, OutputFormat> = FORMATS;
export const OUTPUT_FORMAT_NAMES = Object.keys(OUTPUT_FORMATS) as FormatName[];

/** By name, else by the output's extension; undefined if neither says. */
export function requestedFormat(name: string | undefined, outputPath = ''): FormatName | undefined {
  if (name !== undefined) return parseChoice('format', name, OUTPUT_FORMAT_NAMES);
  const extension = extname(outputPath).toLowerCase();
  return OUTPUT_FORMAT_NAMES.find((format) => OUTPUT_FORMATS[format].extensions.includes(extension));
}
