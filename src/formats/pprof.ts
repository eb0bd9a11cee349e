// Writes pprof. Types and labels keep to what Pyroscope takes too: no `-` in a type, text labels, equal samples merged.
import { gzipSync } from 'node:zlib';
import { Profile as Pprof, type ProfileInput, type SampleInput, StringTable } from 'pprof-format';
import { showStacks, type View } from '../model/call-tree';
import { type Frame, functionName, isGuest } from '../model/frame';
import { Interner } from '../model/interner';
import { PairTable } from '../model/pair-table';
import { type Labels, METRICS, type Metric, type Profile } from '../model/profile';
import type { Row } from '../model/row-table';
import { UNKNOWN_LABELS } from './foreign';
import { MICROSAMPLES } from './pprof-columns';

export const ZONE_SEPARATOR = ' > ';

interface SampleType {
  metric: Metric;
  type: string;
  unit: string;
  /** Whether it holds the metric's own values. */
  main?: boolean;
  valueOf(row: Row): number;
}

export function writePprof(profile: Profile, view: View): Iterable<Uint8Array> {
  const recorded = METRICS.filter((metric) => profile.has(metric));
  return [gzipSync(encodePprof(profile, view, recorded))];
}

/** Not gzipped. The period is that of the first of `metrics`, and the default type that of the view's metric. */
export function encodePprof(profile: Profile, view: View, metrics: readonly Metric[]): Uint8Array {
  const strings = new StringTable();
  const text = (value: string): number => strings.dedup(value);
  const types = metrics.flatMap((metric) => (metric === 'cpu' ? timeTypes(profile) : memoryTypes(profile, metric)));
  const shown = showStacks(profile, view);
  const locations = new Interner<Frame>((frame) => `${functionKey(frame)} ${frame.runningLine} ${frame.runningColumn}`);
  const locationIds: number[] = [];
  const paths = new Interner<number[]>(String);
  const keys = new PairTable();
  const samples: (SampleInput & { value: number[] })[] = [];

  for (const metric of metrics) {
    // What rounding takes from one sample goes to the next, so that totals hold.
    const owed = types.map(() => 0);
    for (const row of profile.rows(metric)) {
      const path = shown
        .pathOf(row.stack, row.labels)
        .map((id) => (locationIds[id] ??= 1 + locations.intern(shown.frames[id])));
      const at = keys.intern(paths.intern(path.reverse()), row.labels);
      samples[at] ??= {
        locationId: path,
        value: types.map(() => 0),
        label: labelsOf(profile.labels.values[row.labels], text),
      };
      for (const [column, type] of types.entries()) {
        if (type.metric !== metric) continue;
        const exact = type.valueOf(row) + owed[column];
        samples[at].value[column] += Math.round(exact);
        owed[column] = exact - Math.round(exact);
      }
    }
  }

  const [periodType, periodUnit, period] = periodOf(profile, metrics[0]);
  const standard = types.find(({ metric, main }) => main && metric === (view.metric ?? 'cpu'));
  return new Pprof({
    sampleType: types.map(({ type, unit }) => ({ type: text(type), unit: text(unit) })),
    defaultSampleType: text(standard?.type ?? ''),
    periodType: { type: text(periodType), unit: text(periodUnit) },
    period,
    sample: samples,
    ...tablesOf(locations.values, text),
    ...timesOf(profile),
    stringTable: strings,
  }).encode();
}

const clockOf = ({ recordings }: Profile): string =>
  recordings.some((it) => it.attributes.clock === 'wall') ? 'wall' : 'cpu';

function timeTypes(profile: Profile): SampleType[] {
  const scaled = (type: string, unit: string, scale: number, main: boolean): SampleType => {
    return { metric: 'cpu', type, unit, main, valueOf: ({ value }) => value * scale };
  };
  const foreign = profile.recordings.find(({ attributes }) => attributes.unit)?.attributes;
  if (foreign) return [scaled(foreign.type.replaceAll('-', '_'), foreign.unit, 1, true)];
  const fractional = [...profile.rows('cpu')].some(({ value }) => !Number.isInteger(value));
  return [
    scaled('samples', 'count', 1, !fractional),
    ...(fractional ? [scaled(MICROSAMPLES, 'count', 1e6, true)] : []),
    ...(profile.interval > 0
      ? [scaled(clockOf(profile), 'nanoseconds', Math.round(profile.interval * 1e6), false)]
      : []),
  ];
}

/** Objects are left out if the input did not count them. */
function memoryTypes(profile: Profile, metric: Metric): SampleType[] {
  const prefix = metric === 'alloc' ? 'alloc' : 'inuse';
  const space: SampleType = {
    metric,
    type: `${prefix}_space`,
    unit: 'bytes',
    main: true,
    valueOf: ({ value }) => value,
  };
  const allocations = [...profile.rows('alloc')];
  if (allocations.some(({ blocks }) => blocks === 0)) return [space];
  return [{ metric, type: `${prefix}_objects`, unit: 'count', valueOf: ({ blocks }) => blocks }, space];
}

function periodOf(profile: Profile, metric: Metric): [type: string, unit: string, period: number] {
  if (metric !== 'cpu') {
    return [
      'space',
      'bytes',
      Number(profile.recordings.find((it) => it.attributes.memory)?.attributes.memoryInterval) || 0,
    ];
  }
  return profile.interval > 0
    ? [clockOf(profile), 'nanoseconds', Math.round(profile.interval * 1e6)]
    : ['samples', 'count', 1];
}

function timesOf({ recordings, timeline }: Profile): ProfileInput {
  const dated = recordings.filter(({ startTime }) => startTime > 0);
  if (dated.length === 0) return {};
  const { from, to } = timeline?.range ?? {
    from: dated.reduce((first, { startTime }) => Math.min(first, startTime), Infinity),
    to: dated.reduce((last, { startTime, duration }) => Math.max(last, startTime + duration), 0),
  };
  const nanoseconds = (milliseconds: number): bigint => BigInt(Math.round(milliseconds * 1e3)) * 1000n;
  return { timeNanos: nanoseconds(from), durationNanos: nanoseconds(to - from) };
}

function labelsOf(labels: Labels, text: (value: string) => number): SampleInput['label'] {
  const { pid, threadId, threadName, state, zone } = labels;
  const values = {
    state: state !== UNKNOWN_LABELS.state && state,
    zone: zone.join(ZONE_SEPARATOR),
    thread: threadName,
    thread_id: threadId,
    pid,
  };
  return Object.entries(values).flatMap(([key, value]) => (value ? { key: text(key), str: text(String(value)) } : []));
}

const functionKey = (frame: Frame): string =>
  JSON.stringify([functionName(frame), frame.file, frame.line, isGuest(frame)]);

/** A native function's library is its mapping. All say that they are named, so that pprof looks for no binaries. */
function tablesOf(frames: readonly Frame[], text: (value: string) => number): ProfileInput {
  const functions = new Interner<Frame>(functionKey);
  const libraries = new Interner<string>(String);
  libraries.intern('');
  const location = frames.map((frame, at) => ({
    id: at + 1,
    mappingId: 1 + libraries.intern(isGuest(frame) ? '' : frame.file),
    line: [
      { functionId: 1 + functions.intern(frame), line: frame.runningLine || frame.line, column: frame.runningColumn },
    ],
  }));
  const named = { hasFunctions: true, hasFilenames: true, hasLineNumbers: true, hasInlineFrames: true };
  return {
    location,
    mapping: libraries.values.map((library, at) => ({ id: at + 1, filename: text(library), ...named })),
    function: functions.values.map((frame, at) => ({
      id: at + 1,
      name: text(functionName(frame)),
      filename: text(isGuest(frame) ? frame.file : ''),
      startLine: frame.line,
    })),
  };
}
