// V8's .cpuprofile: a list of `nodes` with `timeDeltas`, or the older tree under `head` with `timestamps`.
import { LOST, markerFrame } from '../model/frame';
import type { Profile } from '../model/profile';
import { EMPTY_STACK } from '../model/stack-tree';
import { beginRecording, noSamples, UNKNOWN_LABELS } from './foreign';
import type { Input, InputFormat } from './reader';
import { type V8Node, walkNodes } from './v8-nodes';
import { isJsonWith, listIn, numberIn, readJson } from './whole-file';

interface CpuNode extends V8Node {
  parent?: number;
  children?: (number | CpuNode)[];
  hitCount?: number;
  positionTicks?: { line: number; ticks: number }[];
}

interface CpuProfile {
  nodes?: CpuNode[];
  head?: CpuNode;
  startTime?: number;
  endTime?: number;
  samples?: number[];
  timeDeltas?: number[];
  timestamps?: number[];
  /** What profctl's writer adds. */
  profctl?: { interval: number; weights?: number[] };
}

interface Leaf {
  stack: number;
  labels: number;
  hits: number;
  /** The samples at each line that are still to be handed out. */
  lines: { stack: number; left: number }[];
}

const KIND = '.cpuprofile';
const STATES = new Map([
  ['(garbage collector)', 'GC'],
  ['(idle)', 'IDLE'],
]);
/** Measured intervals within this ratio are taken for one setting. */
const SAME_INTERVAL = 1.4;

export const CPUPROFILE: InputFormat = {
  title: KIND,
  timed: true,
  recognise: (head) => isJsonWith(head, /"(callFrame|hitCount|timeDeltas|timestamps)"\s*:|"samples"\s*:\s*\[\s*\d/),
  open: (input) => readJson(input, KIND, readCpuProfile),
};

function readCpuProfile(file: CpuProfile, input: Input): void {
  const { profile, sink, source } = input;
  const leaves = leavesOf(file, profile);
  const listed = listIn(file.samples ?? [], 'samples');
  const ids = listed.length > 0 ? listed : [...leaves.keys()];
  const given = listed.length > 0 ? file.profctl?.weights : [...leaves.values()].map(({ hits }) => hits);
  const weights = ids.map((_, at) => (given ? numberIn(given[at], 'a weight', 0) : 1));
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  if (total === 0) throw noSamples(source, KIND);

  const times = timesOf(file, listed.length);
  if (times.length === 0) profile.timeline = undefined;
  // Deltas can be negative, since samples are not always logged in order.
  const order = [...ids.keys()].sort((a, b) => (times.length > 0 ? times[a] - times[b] : 0));
  const start = times[order[0]] ?? 0;
  const span = ((times[order[order.length - 1]] ?? 0) - start) / 1e3;
  const stated = ((file.endTime ?? 0) - (file.startTime ?? 0)) * (file.head ? 1e3 : 1e-3);
  const interval = file.profctl
    ? numberIn(file.profctl.interval, 'the interval', 0)
    : settleInterval(input, span > 0 ? span / (total - 1) : stated / total);
  const recording = beginRecording(input, { interval, duration: span + interval });

  let lost = 0;
  for (const at of order) {
    if (weights[at] === 0) continue;
    const leaf = leaves.get(ids[at]);
    if (!leaf) lost++;
    const line = leaf?.lines.find(({ left }) => left >= weights[at]);
    if (line) line.left -= weights[at];
    const stack = (line ?? leaf)?.stack ?? sink.stack(EMPTY_STACK, sink.frame(markerFrame(LOST)));
    sink.sample(recording, (times[at] ?? 0) - start, leaf?.labels ?? sink.labels(UNKNOWN_LABELS), stack, weights[at]);
  }
  if (lost > 0) profile.warn(`${source}: ${lost} samples name a node that the file lacks, and show as ${LOST}`);
}

function leavesOf({ head, nodes }: CpuProfile, profile: Profile): Map<number, Leaf> {
  const { frames, stacks } = profile;
  const { roots, childrenOf } = head ? { roots: [head], childrenOf: nested } : link(listIn(nodes, 'nodes'));
  const leaves = new Map<number, Leaf>();
  walkNodes(profile, roots, childrenOf, (node, stack) => {
    const frame = stack === EMPTY_STACK ? undefined : frames.values[stacks.leafOf(stack)];
    const labels = profile.labels.intern({ ...UNKNOWN_LABELS, state: STATES.get(frame?.name ?? '') ?? 'UNKNOWN' });
    const lines = (node.positionTicks ?? []).flatMap(({ line, ticks }) => {
      if (!frame) return [];
      const running = frames.intern({ ...frame, runningLine: numberIn(line, 'a line') });
      return { stack: stacks.push(stacks.parentOf(stack), running), left: ticks };
    });
    leaves.set(node.id ?? -leaves.size, { stack, labels, hits: node.hitCount ?? 0, lines });
  });
  return leaves;
}

const nested = ({ children }: CpuNode): CpuNode[] => (children ?? []) as CpuNode[];

/** Nodes name their children or, in Chrome's traces, their parent. */
function link(nodes: CpuNode[]): { roots: CpuNode[]; childrenOf: (node: CpuNode) => CpuNode[] } {
  const parents = new Map<unknown, number | undefined>(nodes.map(({ id, parent }) => [id, parent]));
  for (const { id, children } of nodes) for (const child of children ?? []) parents.set(child, id);
  const children = new Map<number | undefined, CpuNode[]>(nodes.map(({ id }) => [id, []]));
  const roots: CpuNode[] = [];
  for (const node of nodes) (children.get(parents.get(node.id)) ?? roots).push(node);
  return { roots, childrenOf: ({ id }) => children.get(id) ?? [] };
}

/** In microseconds; empty unless every sample has one. Some files put the start time before the first timestamp. */
function timesOf({ timeDeltas, timestamps }: CpuProfile, count: number): number[] {
  let now = 0;
  const times = timeDeltas
    ? listIn(timeDeltas, 'time deltas').map((delta) => (now += numberIn(delta, 'a time delta')))
    : listIn(timestamps ?? [], 'timestamps').map((time) => numberIn(time, 'a timestamp'));
  if (times.length < count || count === 0) return [];
  return timeDeltas ? times.slice(0, count) : times.slice(-count);
}

/** The file does not state its interval, and no two runs measure the same. Merged runs should still add up by samples. */
function settleInterval({ profile, source }: Input, mean: number): number {
  if (!(mean > 0)) return 0;
  const measured = Number(mean.toFixed(3));
  const near = ({ interval }: { interval: number }): boolean =>
    interval < measured * SAME_INTERVAL && measured < interval * SAME_INTERVAL;
  const interval = profile.recordings.find(near)?.interval ?? measured;
  if (Math.abs(interval - measured) > 0.02 * measured) {
    profile.warn(`${source} has a sample every ${measured} ms; merged, each counts as ${interval} ms`);
  }
  return interval;
}
