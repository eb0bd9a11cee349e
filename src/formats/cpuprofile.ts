// Writes V8's .cpuprofile. It has one thread and no weights, so samples lie end to end, thread after thread.
import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import { showStacks, type View } from '../model/call-tree';
import { ProfctlError } from '../model/errors';
import { type Frame, functionName, isGuest, markerFrame } from '../model/frame';
import { Interner } from '../model/interner';
import { INVALID_OPTION } from '../model/options';
import type { Profile } from '../model/profile';
import { EMPTY_STACK, StackTree } from '../model/stack-tree';
import { samplesByThread } from '../model/thread-samples';
import { jsonList } from './json-list';
import type { CallFrame } from './v8-nodes';

/** Up to here a count of N is written as N samples, which is what tools that count samples need. */
const MAX_REPEATED = 5_000_000;

/** Consecutive samples of one node. */
interface Run {
  node: number;
  value: number;
}

export function writeCpuProfile(profile: Profile, view: View): Iterable<string> {
  if ((view.metric ?? 'cpu') === 'cpu') return write(profile, view);
  throw new ProfctlError(INVALID_OPTION, 'the cpuprofile format holds only time; write memory as pprof or speedscope');
}

function* write(profile: Profile, view: View): Iterable<string> {
  const { nodes, runs } = buildNodes(profile, view);
  const total = runs.reduce((sum, { value }) => sum + value, 0);
  const repeated = total <= MAX_REPEATED && runs.every(({ value }) => Number.isInteger(value));
  const microseconds = 1e3 * (profile.interval || 1);
  function* samples(): Iterable<Run> {
    for (const run of runs) {
      if (repeated) for (let left = run.value; left > 0; left--) yield { node: run.node, value: 1 };
      else yield run;
    }
    // Viewers end a sample at the next one, and would lose a long last one.
    if (!repeated) yield { node: runs[runs.length - 1].node, value: 0 };
  }

  // Viewers take a start of 0 for a missing one.
  const startTime = Math.round(1e3 * (profile.recordings[0]?.startTime || 1));
  yield '{"nodes":';
  yield* jsonList(nodes, (node) => node);
  yield `,"startTime":${startTime},"endTime":${startTime + Math.round(total * microseconds)},"samples":`;
  yield* jsonList(samples(), ({ node }) => node + 1);
  yield ',"timeDeltas":';
  let [elapsed, written] = [0, 0];
  yield* jsonList(samples(), ({ value }) => {
    const delta = Math.round(elapsed * microseconds) - written;
    written += delta;
    elapsed += value;
    return delta;
  });
  yield `,"profctl":{"interval":${profile.interval}`;
  if (!repeated) yield* [',"weights":', ...jsonList(samples(), ({ value }) => value)];
  yield '}}\n';
}

function buildNodes(profile: Profile, view: View): { nodes: object[]; runs: Run[] } {
  const shown = showStacks(profile, view);
  const scripts = new Interner<string>(String);
  scripts.intern('');
  const callFrames = new Interner<CallFrame>((frame) => JSON.stringify(frame));
  const frameIds = shown.frames.map((frame) => callFrames.intern(callFrameOf(frame, view)));
  const tree = new StackTree();
  const hits: number[] = [];
  const lines: Map<number, number>[] = [];
  const runs: Run[] = [];
  for (const { stack, labels, value } of samplesByThread(profile, 'cpu').flatMap(({ samples }) => samples)) {
    const path = shown.pathOf(stack, labels);
    const node = path.reduce((parent, frame) => tree.push(parent, frameIds[frame]), EMPTY_STACK);
    runs.push({ node, value });
    hits[node] = (hits[node] ?? 0) + value;
    const { runningLine } = shown.frames[path[path.length - 1]];
    if (!runningLine) continue;
    lines[node] ??= new Map();
    lines[node].set(runningLine, (lines[node].get(runningLine) ?? 0) + value);
  }

  const childrenOf = tree.indexChildren();
  const nodes = Array.from({ length: tree.size }, (_, node) => {
    const frame =
      node === EMPTY_STACK ? callFrameOf(markerFrame('(root)'), view) : callFrames.values[tree.leafOf(node)];
    return {
      id: node + 1,
      callFrame: { ...frame, scriptId: String(scripts.intern(frame.url ?? '')) },
      hitCount: Math.round(hits[node] ?? 0),
      children: childrenOf(node).map((child) => child + 1),
      positionTicks: lines[node] && [...lines[node]].map(([line, ticks]) => ({ line, ticks: Math.round(ticks) })),
    };
  });
  return { nodes, runs };
}

function callFrameOf(frame: Frame, { lines }: View): CallFrame {
  if (!isGuest(frame)) return { functionName: functionName(frame), url: '', lineNumber: -1, columnNumber: -1 };
  const [line, column] =
    lines && frame.runningLine ? [frame.runningLine, frame.runningColumn] : [frame.line, frame.column];
  const url = isAbsolute(frame.file) ? pathToFileURL(frame.file).href : frame.file;
  return { functionName: frame.name, url, lineNumber: line - 1, columnNumber: column - 1 };
}
