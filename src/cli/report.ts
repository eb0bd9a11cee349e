import { readProfile } from '../formats/read-profile';
import { isLua } from '../model/recording';
import { keepZone } from '../model/zone-filter';
import { breakDown } from '../reports/breakdown';
import { rankFunctions } from '../reports/functions';
import { reportMemory } from '../reports/memory';
import { renderMemory } from '../reports/memory-text';
import { estimateNotes, memoryCaveats, zoneCaveats } from '../reports/memory-warnings';
import { summarize, warningsOf } from '../reports/summary';
import { renderReport } from '../reports/text';
import { reportTraces } from '../reports/traces';
import { renderTraces } from '../reports/traces-text';
import { say, warn } from './messages';
import { writeOutput } from './output';

export async function report(file: string, flags: { json?: boolean; zone?: string }): Promise<void> {
  const profile = await readProfile(file);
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
  const parts = [
    profile.has('cpu') && renderReport(summary, functions, breakdown, luaFunctions),
    traces && profile.has('cpu') && renderTraces(traces, summary.mode === 'D' ? 0 : summary.samples),
    memory && renderMemory(memory),
  ];
  await writeOutput([parts.filter(Boolean).join('\n')]);
}
