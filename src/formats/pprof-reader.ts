// pprof: https://github.com/google/pprof/blob/main/proto/profile.proto
import { basename } from 'node:path';
import { type Location, Profile as Pprof, type Sample } from 'pprof-format';
import { reasonOf } from '../model/errors';
import { type Frame, LOST } from '../model/frame';
import type { Labels } from '../model/profile';
import type { Recording } from '../model/recording';
import { EMPTY_STACK } from '../model/stack-tree';
import { checkDepth, checkRecordSize } from '../stream/limits';
import { type Amount, addMemory, beginRecording, foreignFrame, noSamples, UNKNOWN_LABELS } from './foreign';
import { ZONE_SEPARATOR } from './pprof';
import {
  blocksOf,
  type Column,
  chooseColumns,
  countsSamples,
  isTime,
  MICROSAMPLES,
  MILLISECONDS_IN,
} from './pprof-columns';
import type { Input, InputFormat } from './reader';
import { damaged, readWhole } from './whole-file';

const KIND = 'pprof file';
/** The keys of a profile's fields: those that have a length, and those that are one number. */
const SIZED_KEYS = [1, 2, 3, 4, 5, 6, 11, 13].map((field) => 8 * field + 2);
const NUMBER_KEYS = [7, 8, 9, 10, 12, 13, 14, 15].map((field) => 8 * field);

export const PPROF: InputFormat = {
  title: 'pprof',
  timed: false,
  // It has no magic number. Its small tags and indexes tell it from text that happens to parse.
  recognise: (head) => endOfFields(head) >= head.length && head.some((byte) => byte > 0 && byte < 9),
  open: (input) => readWhole(input, (pieces) => readPprof(decode(Buffer.concat(pieces), input.source), input)),
};

/** Where the run of a profile's fields ends. Past the last byte, the last field is cut. */
function endOfFields(bytes: Buffer, onField?: (length: number) => void): number {
  let at = 0;
  while (SIZED_KEYS.includes(bytes[at]) || NUMBER_KEYS.includes(bytes[at])) {
    const sized = SIZED_KEYS.includes(bytes[at++]);
    let value = 0;
    for (let scale = 1, byte = 0x80; byte >= 0x80; scale *= 0x80) {
      byte = bytes[at++] ?? 0;
      value += (byte & 0x7f) * scale;
    }
    if (!sized) continue;
    at += value;
    if (at <= bytes.length) onField?.(value);
  }
  return at;
}

/** The codec takes a cut file for a whole one. */
function decode(bytes: Buffer, source: string): Pprof {
  const end = endOfFields(bytes, (length) => checkRecordSize(source, length));
  try {
    if (end > bytes.length) throw new Error('it is cut short');
    const file = Pprof.decode(bytes);
    const { strings } = file.stringTable;
    const named = file.sampleType.length > 0 && file.sampleType.every(({ type }) => strings[Number(type)]);
    if (!named) throw new Error('it lacks its sample types');
    if (file.function.some(({ name }) => name >= strings.length)) throw new Error('it lacks some of its names');
    return file;
  } catch (error) {
    throw damaged(source, KIND, reasonOf(error));
  }
}

const textIn = (file: Pprof, index: number | bigint | undefined): string =>
  file.stringTable.strings[Number(index)] ?? '';
const valueIn = ({ value }: Sample, column: Column | undefined): number =>
  column ? Number(BigInt.asIntN(64, BigInt(value[column.index] ?? 0))) : 0;

function readPprof(file: Pprof, input: Input): void {
  const { profile, source, options } = input;
  if (file.sample.length === 0) throw noSamples(source, KIND);
  const all = file.sampleType.map(({ type, unit }, index) => ({
    index,
    type: textIn(file, type),
    unit: textIn(file, unit),
  }));
  const { chosen, metric, cpu, alloc, live } = chooseColumns(
    all,
    textIn(file, file.defaultSampleType),
    options.metric,
    source,
  );
  const recording = beginRecording(input, describe(file, all, cpu));
  recording.attributes.column = chosen.type;
  profile.preferred ??= metric;
  if (metric === 'cpu' && !countsSamples(chosen) && options.metric !== chosen.type) {
    profile.warn(`${source}: the counts are its ${chosen.type} (${chosen.unit}), not samples`);
  }

  // A pattern from a file could take for ever to match.
  if (textIn(file, file.dropFrames)) profile.warn(`${source}: the frames that its drop_frames would hide are shown`);

  const locations = locationsOf(file, input);
  const [allocBlocks, liveBlocks] = [alloc, live].map((bytes) => blocksOf(all, bytes));
  const divisor = cpu?.type === MICROSAMPLES ? 1e6 : 1;
  let negative = 0;
  for (const sample of file.sample) {
    checkDepth(source, sample.locationId.length);
    let [stack, depth] = [EMPTY_STACK, 0];
    for (const id of sample.locationId.toReversed()) {
      const frames = locations.get(String(id)) ?? [profile.frames.intern(foreignFrame(LOST))];
      depth += frames.length;
      checkDepth(source, depth);
      for (const frame of frames) stack = profile.stacks.push(stack, frame);
    }
    if ([cpu, alloc, live].some((column) => valueIn(sample, column) < 0)) negative++;
    const positive = (column: Column | undefined): number => Math.max(0, valueIn(sample, column));
    const labels = profile.labels.intern(labelsOf(file, sample));
    if (cpu) profile.add('cpu', stack, labels, (positive(cpu) / divisor) * profile.unitsPerInterval(recording));
    const held: Amount | undefined = live && { bytes: positive(live), blocks: positive(liveBlocks) };
    const allocated = alloc ? { bytes: positive(alloc), blocks: positive(allocBlocks) } : held;
    if (allocated) addMemory(profile, recording, { stack, labels }, allocated, held);
  }
  if (negative > 0)
    profile.warn(`${source}: left out the negative values of ${negative} samples; use "profctl diff" to compare`);
}

function describe(file: Pprof, all: Column[], cpu: Column | undefined): Partial<Recording> {
  const times = { startTime: Number(file.timeNanos) / 1e6, duration: Number(file.durationNanos) / 1e6 };
  if (!cpu) return times;
  const attributes: Record<string, string> = textIn(file, file.periodType?.type) === 'wall' ? { clock: 'wall' } : {};
  if (!countsSamples(cpu)) {
    const interval = MILLISECONDS_IN.get(cpu.unit) ?? 0;
    return { ...times, interval, attributes: { ...attributes, unit: cpu.unit, type: cpu.type } };
  }
  const period = Number(file.period) * (MILLISECONDS_IN.get(textIn(file, file.periodType?.unit)) ?? 0);
  // Where the file has the time itself, that is truer than the nominal period.
  const time = all.find(isTime);
  const total = (column: Column): number => file.sample.reduce((sum, sample) => sum + valueIn(sample, column), 0);
  const samples = total(cpu) / (cpu.type === MICROSAMPLES ? 1e6 : 1);
  const mean = time ? (total(time) * (MILLISECONDS_IN.get(time.unit) ?? 0)) / samples : 0;
  const interval = mean > 0 && samples > 0 && Math.abs(mean - period) > period / 100 ? mean : period;
  return { ...times, interval: Number(interval.toFixed(6)), attributes };
}

/** Each location's frames, outermost first. */
function locationsOf(file: Pprof, { profile }: Input): Map<string, number[]> {
  const functions = new Map(file.function.map((it) => [String(it.id), it]));
  const mappings = new Map(file.mapping.map((it) => [String(it.id), it]));
  const framesOf = ({ line: lines, mappingId, address }: Location): Frame[] => {
    const mapping = mappings.get(String(mappingId));
    const library = textIn(file, mapping?.filename);
    const offset = BigInt(address) - BigInt(mapping?.memoryStart ?? 0) + BigInt(mapping?.fileOffset ?? 0);
    const nameless = `[${library ? `${basename(library)}+` : ''}0x${offset.toString(16)}]`;
    if (lines.length === 0) return [foreignFrame(nameless, { kind: 'host', file: library })];
    return lines.toReversed().map(({ functionId, line, column }, depth) => {
      const known = functions.get(String(functionId));
      const name = textIn(file, known?.name) || textIn(file, known?.systemName);
      const path = textIn(file, known?.filename);
      if (!path && library) return foreignFrame(name || nameless, { kind: 'host', file: library });
      const place = {
        file: path,
        line: Number(known?.startLine ?? 0),
        runningLine: Number(line),
        runningColumn: Number(column),
      };
      return foreignFrame(name, depth > 0 && path ? { ...place, kind: 'inlined' } : place);
    });
  };
  return new Map(file.location.map((it) => [String(it.id), framesOf(it).map((frame) => profile.frames.intern(frame))]));
}

/** By profctl's names, or Datadog's. */
function labelsOf(file: Pprof, { label }: Sample): Labels {
  const given = new Map(label.map(({ key, str, num }) => [textIn(file, key), str ? textIn(file, str) : String(num)]));
  return {
    pid: Number(given.get('pid') ?? given.get('process_id')) || 0,
    threadId: Number(given.get('thread_id') ?? given.get('thread id')) || 0,
    threadName: given.get('thread') ?? given.get('thread name') ?? '',
    state: given.get('state') ?? UNKNOWN_LABELS.state,
    zone: given.get('zone')?.split(ZONE_SEPARATOR) ?? [],
  };
}
