import { readProfile } from '../formats/read-profile';
import { rankFunctions } from '../reports/functions';
import { summarize, warningsOf } from '../reports/summary';
import { renderReport } from '../reports/text';
import { warn } from './messages';
import { writeOutput } from './output';

export async function report(file: string, flags: { json?: boolean }): Promise<void> {
  const profile = await readProfile(file);
  const summary = summarize(profile);
  const functions = rankFunctions(profile);
  const warnings = warningsOf(profile);
  warn(warnings);

  const text = flags.json
    ? `${JSON.stringify({ ...summary, warnings, recordings: profile.recordings, functions }, null, 2)}\n`
    : renderReport(summary, functions);
  await writeOutput([text]);
}
