import { extname } from 'node:path';
import type { View } from '../model/call-tree';
import { parseChoice } from '../model/options';
import type { Profile } from '../model/profile';
import { writeFolded } from './folded';

export interface OutputFormat {
  extensions: readonly string[];
  write(profile: Profile, view: View): Iterable<string | Uint8Array>;
}

const OUTPUT_FORMATS = {
  folded: { extensions: ['.folded', '.collapsed'], write: writeFolded },
} satisfies Record<string, OutputFormat>;

export const OUTPUT_FORMAT_NAMES = Object.keys(OUTPUT_FORMATS) as (keyof typeof OUTPUT_FORMATS)[];

/** By name, else by the output's extension, else folded. */
export function chooseOutputFormat(name: string | undefined, outputPath = ''): OutputFormat {
  if (name !== undefined) return OUTPUT_FORMATS[parseChoice('format', name, OUTPUT_FORMAT_NAMES)];
  const extension = extname(outputPath).toLowerCase();
  return Object.values(OUTPUT_FORMATS).find((format) => format.extensions.includes(extension)) ?? OUTPUT_FORMATS.folded;
}
