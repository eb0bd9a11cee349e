import { readProfile } from '../formats/read-profile';
import { keepZone } from '../model/zone-filter';
import { breakDown } from '../reports/breakdown';
import { rankFunctions } from '../reports/functions';
import { summarize, warningsOf } from '../reports/summary';
import { renderReport } from '../reports/text';
import { warn } from './messages';
import { writeOutput } from './output';

export async function report(file: string, flags: { json?: boolean; zone?: string }): Promise<void> {
  const profile = await readProfile(file);
  const warnings = [...warningsOf(profile), ...keepZone(profile, flags.zone)];
  const summary = summarize(profile);
  const functions = rankFunctions(profile);
  const breakdown = breakDown(profile);
  warn(warnings);

  const text = flags.json
    ? `${JSON.stringify({ ...summary, warnings, recordings: profile.recordings, ...breakdown, functions }, null, 2)}\n`
    : renderReport(summary, functions, breakdown);
  await writeOutput([text]);
}
