// `--compat`: the text of Tarantool's own parser. It bypasses the model, which cannot hold that parser's faults.
import type { View } from '../../model/call-tree';
import { ProfctlError } from '../../model/errors';
import { Interner } from '../../model/interner';
import { INVALID_OPTION } from '../../model/options';
import { openBytes, sourceOf } from '../input-bytes';
import { type CompatSite, compatMemprof } from './compat-memprof';
import { compatLine } from './compat-sysprof';
import { Decoder, type Events, isTarantool, type OpenEvents, type Profiler } from './decoder';
import { type Location, MemprofEvents } from './memprof-events';
import type { Symbols } from './symbols';
import { SysprofEvents } from './sysprof-events';

export interface CompatOptions extends Omit<View, 'metric'> {
  format?: string;
  metric?: string;
  zone?: string;
}

type Report = Events & { text(): Iterable<string> };

export async function readCompat(paths: readonly string[], options: CompatOptions): Promise<Buffer[]> {
  if (paths.length !== 1) throw refusal('reads one file at a time');
  const source = sourceOf(paths[0]);
  let report: Report | undefined;
  const open: OpenEvents = (profiler, version, symbols) => {
    checkOptions(profiler, options);
    report = profiler === 'memprof' ? memprofReport(symbols, options) : sysprofReport(version, symbols, options);
    return report;
  };
  const decoder = new Decoder(source, open);
  // Gzip data that is cut before the last event is refused below.
  const { head, all, close } = await openBytes(paths[0], () => {});
  try {
    if (!isTarantool(head)) throw refusal(`is for Tarantool's sysprof and memprof files, and ${source} is neither`);
    for await (const bytes of all) decoder.push(bytes);
  } finally {
    close();
  }
  const fault = decoder.end();
  if (fault) {
    const message = `${fault}, and Tarantool's parser refuses that; leave out --compat to read it that far`;
    throw new ProfctlError('ERR_PROFCTL_DAMAGED', message);
  }
  return Array.from(report?.text() ?? [], (text) => Buffer.from(text, 'latin1'));
}

function memprofReport(symbols: Symbols, { leakOnly, humanReadable }: CompatOptions): Report {
  const sites = new Interner<CompatSite>(({ key, label }) => `${key} ${label}`);
  const siteOf = ({ address, line, trace }: Location): number =>
    sites.intern({ key: `${address} ${line} ${trace}`, label: symbols.label(address, line, trace) });
  const events = new MemprofEvents(symbols, siteOf, true);
  return {
    read: (cursor) => events.read(cursor),
    text: () => compatMemprof(events.sums, sites.values, symbols, { leakOnly, humanReadable }),
  };
}

function sysprofReport(version: number, symbols: Symbols, { split = [] }: CompatOptions): Report {
  const events = new SysprofEvents(version, symbols, (sample) =>
    compatLine(sample, symbols, version, split.length > 0),
  );
  return {
    read: (cursor) => events.read(cursor),
    text: () => Array.from(events.counts, ([line, count]) => `${line}${count}\n`).sort(),
  };
}

function checkOptions(profiler: Profiler, options: CompatOptions): void {
  const memory = profiler === 'memprof';
  const { format, split = [] } = options;
  const otherSplit = split.find((label) => memory || label !== 'state');
  const misfit =
    (otherSplit && `--split ${otherSplit}`) ||
    (!memory && options.leakOnly && '--leak-only') ||
    (!memory && options.humanReadable && '--human-readable') ||
    (options.metric !== undefined && '--metric') ||
    (options.zone !== undefined && '--zone') ||
    (options.lines && '--lines') ||
    (options.annotate && '--annotate') ||
    (options.guestOnly && '--guest-only') ||
    (format !== undefined && format !== (memory ? 'memprof' : 'folded') && `${format} format`);
  if (misfit) throw refusal(`prints what Tarantool's ${profiler} parser does, which has no ${misfit}`);
}

const refusal = (reason: string): Error => new ProfctlError(INVALID_OPTION, `--compat ${reason}; leave it out`);
