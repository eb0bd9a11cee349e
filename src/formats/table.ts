import { extname } from 'node:path';
import type { View } from '../model/call-tree';
import { parseChoice } from '../model/options';
import type { Profile } from '../model/profile';
import { writeFolded } from './folded';
import { writeMemprof } from './memprof';
import { writeSvg } from './svg';

export interface OutputFormat {
  extensions: readonly string[];
  write(profile: Profile, view: View): Iterable<string | Uint8Array>;
}

export const OUTPUT_FORMATS = {
  folded: { extensions: ['.folded', '.collapsed'], write: writeFolded },
  memprof: { extensions: ['.memprof'], write: writeMemprof },
  svg: { extensions: ['.svg'], write: writeSvg },
} satisfies Record<string, OutputFormat>;

export type FormatName = keyof typeof OUTPUT_FORMATS;
export const OUTPUT_FORMAT_NAMES = Object.keys(OUTPUT_FORMATS) as FormatName[];

/** By name, else by the output's extension; undefined if neither says. */
export function requestedFormat(name: string | undefined, outputPath = ''): FormatName | undefined {
  if (name !== undefined) return parseChoice('format', name, OUTPUT_FORMAT_NAMES);
  const extension = extname(outputPath).toLowerCase();
  return OUTPUT_FORMAT_NAMES.find((format) => OUTPUT_FORMATS[format].extensions.includes(extension));
}
