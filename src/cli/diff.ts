import { writeDiff } from '../formats/diff-output';
import { readProfile } from '../formats/read-profile';
import type { Pair } from '../model/diff';
import { diffProfiles, type ProfileDiff, requireComparable, signed } from '../model/diff-profiles';
import { ProfctlError } from '../model/errors';
import { INVALID_OPTION } from '../model/options';
import type { Profile } from '../model/profile';
import { keepZone } from '../model/zone-filter';
import { growthOf, regressions, renderDiff } from '../reports/diff';
import { parsePercent } from '../reports/jp-options';
import { memoryCaveats } from '../reports/memory-warnings';
import { warningsOf } from '../reports/summary';
import { warn } from './messages';
import { printLines, refuseToOverwrite, writeOutput } from './output';
import { chooseMetric } from './report';

interface DiffFlags {
  output?: string;
  metric?: string;
  zone?: string;
  guestOnly?: boolean;
  absolute?: boolean;
  failOver?: string;
  json?: boolean;
}

export async function diff(files: Pair<string>, flags: DiffFlags): Promise<void> {
  const limit = flags.failOver === undefined ? undefined : parsePercent('--fail-over', flags.failOver);
  if (files.every((file) => file === '-')) {
    throw new ProfctlError(INVALID_OPTION, 'stdin can be read only once; give a file for one of the two');
  }
  if (flags.output !== undefined) refuseToOverwrite(files, flags.output);

  const read = (file: string): Promise<Profile> => readProfile(file, undefined, flags);
  const profiles = [await read(files[0]), await read(files[1])] as const;
  const metric = chooseMetric(profiles, files, flags.metric);
  const warnings = profiles.flatMap((profile, side) =>
    [
      ...warningsOf(profile, [metric]),
      ...memoryCaveats(profile, [metric]),
      ...keepZone(profile, flags.zone, [metric]),
    ].map((warning) => (warning.includes(files[side]) ? warning : `${files[side]}: ${warning}`)),
  );
  warnings.push(...requireComparable(profiles, files, metric, flags.absolute === true));
  warn([...new Set(warnings)]);

  const result = diffProfiles(profiles, { metric, guestOnly: flags.guestOnly }, flags.absolute === true);
  const table = renderDiff(result, files);
  const failures = limit === undefined ? [] : regressions(result, limit);
  if (flags.output !== undefined) {
    const title = `From ${files[0]} to ${files[1]}`;
    await writeOutput(writeDiff(result.comparison, flags.output, title, table.join('\n')), flags.output);
  }
  if (flags.json) {
    const json = { ...describe(result, files), warnings, regressions: failures.map(({ label }) => label) };
    await writeOutput([`${JSON.stringify(json, null, 2)}\n`]);
  } else await printLines(table);

  if (failures.length === 0) return;
  const others = failures.length > 1 ? `, as did ${failures.length - 1} more` : '';
  const growth = `${failures[0].label} changed by ${signed(growthOf(failures[0]))} points`;
  throw new ProfctlError('ERR_PROFCTL_REGRESSION', `${growth} and passed --fail-over ${limit}${others}`);
}

function describe({ metric, interval, comparison, functions }: ProfileDiff, files: Pair<string>): object {
  const [before, after] = files.map((file, side) => ({ file, total: comparison.wholes[side] }));
  return { metric, interval: interval || null, before, after, functions };
}
