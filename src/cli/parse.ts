import { metricOf } from '../formats/metric';
import { readProfile } from '../formats/read-profile';
import { type FormatName, OUTPUT_FORMATS, requestedFormat } from '../formats/table';
import { SPLITS, type View } from '../model/call-tree';
import { ProfctlError } from '../model/errors';
import { INVALID_OPTION, parseChoice } from '../model/options';
import type { Metric, Profile } from '../model/profile';
import { keepZone } from '../model/zone-filter';
import { estimateNotes, memoryCaveats, zoneCaveats } from '../reports/memory-warnings';
import { warningsOf } from '../reports/summary';
import { say, warn } from './messages';
import { refuseToOverwrite, writeOutput } from './output';

interface ParseFlags extends Omit<View, 'split' | 'metric'> {
  output?: string;
  format?: string;
  metric?: string;
  split?: string[];
  zone?: string;
  compat?: boolean;
}

export async function parse(files: string[], flags: ParseFlags): Promise<void> {
  const split = [...new Set(flags.split?.map((name) => parseChoice('split', name, SPLITS)))];
  const requested = formatOf(flags);
  if (flags.output !== undefined) refuseToOverwrite(files, flags.output);
  else if (requested === 'pprof' && process.stdout.isTTY) {
    throw new ProfctlError(INVALID_OPTION, 'pprof is binary, and stdout is a terminal; give -o FILE');
  }
  if (flags.compat) {
    const { readCompat }: typeof import('../formats/tarantool/compat') = require('../formats/tarantool/compat');
    const format = requestedFormat(flags.format, flags.output);
    return writeOutput(await readCompat(files, { ...flags, split, format }), flags.output);
  }

  const profile = await readProfile(files, requested && OUTPUT_FORMATS[requested].times, flags);
  const format = requested ?? (profile.has('cpu') || !profile.has('live') ? 'folded' : 'memprof');
  const bySite = format === 'memprof';
  const metric = bySite ? 'live' : metricOf(profile, flags.metric);
  requireMetric(profile, metric, files);

  const shown: Metric[] = bySite ? ['alloc', 'live'] : [metric];
  warn([...warningsOf(profile, shown), ...memoryCaveats(profile, shown), ...keepZone(profile, flags.zone, shown)]);
  if (bySite) warn(zoneCaveats(profile, flags.zone));
  if (metric !== 'cpu') for (const note of estimateNotes(profile, bySite)) say(note);
  await writeOutput(OUTPUT_FORMATS[format].write(profile, { ...flags, split, metric }), flags.output);
}

/** An option that suits only one kind of output asks for that kind. */
function formatOf(flags: ParseFlags): FormatName | undefined {
  const siteOption = (flags.leakOnly && '--leak-only') || (flags.humanReadable && '--human-readable');
  const stackOption = (flags.metric !== undefined && '--metric') || (flags.split && '--split');
  const implied = siteOption ? 'memprof' : stackOption ? 'folded' : undefined;
  const format = requestedFormat(flags.format, flags.output) ?? implied;
  const misfit = format === 'memprof' ? stackOption : siteOption;
  if (misfit) throw new ProfctlError(INVALID_OPTION, `${misfit} does not apply to the ${format} format; leave it out`);
  return format;
}

function requireMetric(profile: Profile, metric: Metric, files: readonly string[]): void {
  if (profile.has(metric)) return;
  const [missing, remedy] =
    metric === 'cpu'
      ? ['CPU samples', 'use --metric alloc or --metric live']
      : [profile.has('alloc') ? 'live bytes' : 'memory events', 'record them with "profctl start --memory"'];
  throw new ProfctlError('ERR_PROFCTL_NO_METRIC', `there are no ${missing} in ${files.join(', ')}; ${remedy}`);
}
