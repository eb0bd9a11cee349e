import { readProfile } from '../formats/read-profile';
import { chooseOutputFormat } from '../formats/table';
import { SPLITS, type View } from '../model/call-tree';
import { parseChoice } from '../model/options';
import { keepZone } from '../model/zone-filter';
import { warningsOf } from '../reports/summary';
import { warn } from './messages';
import { refuseToOverwrite, writeOutput } from './output';

interface ParseFlags extends Omit<View, 'split'> {
  output?: string;
  format?: string;
  split?: string[];
  zone?: string;
}

export async function parse(files: string[], flags: ParseFlags): Promise<void> {
  const format = chooseOutputFormat(flags.format, flags.output);
  const split = [...new Set(flags.split?.map((name) => parseChoice('split', name, SPLITS)))];
  if (flags.output !== undefined) refuseToOverwrite(files, flags.output);

  const profile = await readProfile(files);
  warn(warningsOf(profile));
  warn(keepZone(profile, flags.zone));
  await writeOutput(format.write(profile, { ...flags, split }), flags.output);
}
