import { metricOf } from '../formats/metric';
import { readProfile } from '../formats/read-profile';
import { sourceTextOf } from '../formats/source-maps';
import { ProfctlError } from '../model/errors';
import { oneLine } from '../model/frame';
import { INVALID_OPTION } from '../model/options';
import type { Metric, Profile } from '../model/profile';
import { countedIn, isLua } from '../model/recording';
import { keepZone } from '../model/zone-filter';
import { annotateSource } from '../reports/annotated-source';
import { breakDown } from '../reports/breakdown';
import { rankFunctions } from '../reports/functions';
import { rankJp, renderJp, renderJpGraph } from '../reports/jp';
import { type JpFlags, type JpOptions, parseJpOptions } from '../reports/jp-options';
import { reportMemory } from '../reports/memory';
import { renderMemory } from '../reports/memory-text';
import { estimateNotes, memoryCaveats, zoneCaveats } from '../reports/memory-warnings';
import { summarize, warningsOf } from '../reports/summary';
import { renderReport } from '../reports/text';
import { reportTraces } from '../reports/traces';
import { renderTraces } from '../reports/traces-text';
import { say, warn } from './messages';
import { printLines, writeOutput } from './output';

interface ReportFlags extends JpFlags {
  json?: boolean;
  zone?: string;
  metric?: string;
}

export async function report(files: string[], flags: ReportFlags): Promise<void> {
  const jp = parseJpOptions(flags);
  if (flags.json && (jp?.annotate || jp?.annotateAll || jp?.graph)) {
    throw new ProfctlError(INVALID_OPTION, '--json does not apply to annotated source or graph output; leave it out');
  }
  const profile = await readProfile(files, undefined, flags);
  const metric = chooseMetric([profile], [files.join(', ')], flags.metric);
  return jp ? reportLikeJp(profile, metric, jp, flags) : reportAll(profile, flags);
}

/** The one asked for, else a profile's usual one that they all have. `names` are the profiles' files. */
export function chooseMetric(profiles: readonly Profile[], names: readonly string[], requested?: string): Metric {
  const own = profiles.map((profile) => metricOf(profile, requested));
  const metric = own.find((each) => profiles.every((profile) => profile.has(each))) ?? own[0];
  const lacking = profiles.findIndex((profile) => !profile.has(metric));
  if (lacking < 0) return metric;
  const missing = { cpu: 'CPU samples', alloc: 'allocated bytes', live: 'live bytes' }[metric];
  const message = `${names[lacking]} has no ${missing}; choose another file or --metric`;
  throw new ProfctlError('ERR_PROFCTL_NO_METRIC', message);
}

async function reportLikeJp(profile: Profile, metric: Metric, options: JpOptions, flags: ReportFlags): Promise<void> {
  const shown = [metric];
  const warnings = [
    ...warningsOf(profile, shown),
    ...memoryCaveats(profile, shown),
    ...keepZone(profile, flags.zone, shown),
  ];
  warn(warnings);
  if (metric !== 'cpu') for (const note of estimateNotes(profile, false)) say(note);
  const total = profile.total(metric);
  if (flags.json) {
    const json = { metric, total, warnings, rows: rankJp(profile, metric, options) };
    return writeOutput([`${JSON.stringify(json, null, 2)}\n`]);
  }
  const annotated = options.annotate || options.annotateAll;
  if (options.graph && !annotated) return printLines(renderJpGraph(profile, metric, options));
  if (total === 0) return printLines(['[No samples collected]']);
  const lines = annotated
    ? annotateSource(profile, metric, options, (file) => sourceTextOf(profile, file))
    : renderJp(rankJp(profile, metric, options), options).map(oneLine);
  if (lines.length === 0) say(`nothing reaches ${options.minPercent}%; lower that with m0 or --min-percent 0`);
  await writeOutput(lines.map((line) => `${line}\n`));
}

async function reportAll(profile: Profile, flags: ReportFlags): Promise<void> {
  const warnings = [
    ...warningsOf(profile),
    ...memoryCaveats(profile),
    ...keepZone(profile, flags.zone),
    ...zoneCaveats(profile, flags.zone),
  ];
  const summary = summarize(profile);
  const functions = rankFunctions(profile);
  const breakdown = breakDown(profile);
  const memory = profile.has('alloc') ? reportMemory(profile) : undefined;
  const traces = reportTraces(profile);
  warn(warnings);
  for (const note of estimateNotes(profile, true)) say(note);

  if (flags.json) {
    const json = { ...summary, warnings, recordings: profile.recordings, ...breakdown, functions, traces, memory };
    return writeOutput([`${JSON.stringify(json, null, 2)}\n`]);
  }
  // LuaJIT is shipped without symbols, so self time alone is mostly a list of offsets.
  const luaFunctions = profile.recordings.some(isLua) ? rankFunctions(profile, true) : [];
  // A pprof file, which has a `column`, gives its duration but only sums.
  const timed = profile.recordings.some(({ duration, attributes }) => duration > 0 && !attributes.column);
  const parts = [
    profile.has('cpu') && renderReport(summary, functions, breakdown, luaFunctions, countedIn(profile.recordings)),
    traces && profile.has('cpu') && renderTraces(traces, summary.mode === 'D' ? 0 : summary.samples),
    memory && renderMemory(memory, timed),
  ];
  await writeOutput([parts.filter(Boolean).join('\n')]);
}
