import { constants, type NodeGCPerformanceDetail, PerformanceObserver } from 'node:perf_hooks';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import * as heap from '@datadog/pprof/out/src/heap-profiler-bindings';
import type { AllocationProfileNode, ProfileNode } from '@datadog/pprof/out/src/v8-types';
import type { Frame } from '../../model/frame';
import type { Mover } from '../../model/mover';
import type { Profile } from '../../model/profile';
import { frameOf, OWN_WORK, walkTree } from './stacks';

const MAX_DEPTH = 128;

export interface SampledBlock {
  id: number;
  stack: number;
  size: number;
  weight: number;
}

/** V8 tells only how many sampled blocks of each stack and size are alive. Two such lists give allocations and frees. */
export class HeapSampler {
  private live = new Map<string, number[]>();
  private frames = new Map<string, Frame>();
  private lastId = 0;
  private readonly observer: PerformanceObserver;

  /** `collected` is told of major collections, with their pause in milliseconds. */
  constructor(
    private tables: Profile,
    private readonly interval: number,
    collected: (pause: number) => void,
  ) {
    heap.startSamplingHeapProfiler(interval, MAX_DEPTH);
    this.observer = new PerformanceObserver((list) => {
      const majors = list.getEntries().filter((entry) => {
        const { kind } = (entry as unknown as { detail: NodeGCPerformanceDetail }).detail;
        return kind === constants.NODE_PERFORMANCE_GC_MAJOR;
      });
      if (majors.length > 0) collected(majors[majors.length - 1].duration);
    });
    this.observer.observe({ type: 'gc' });
  }

  /** What has changed since the last call. Undefined if somebody else has stopped V8's sampler. */
  take(): { born: SampledBlock[]; freed: number[] } | undefined {
    const root = allocationTree();
    if (!root) return undefined;
    const born: SampledBlock[] = [];
    const earlier = this.live;
    this.live = new Map();
    for (const [key, { count, ...block }] of this.census(root)) {
      // The youngest blocks are the likeliest to have died.
      const ids = earlier.get(key)?.splice(0, count) ?? [];
      while (ids.length < count) {
        ids.push(++this.lastId);
        born.push({ id: this.lastId, ...block });
      }
      this.live.set(key, ids);
    }
    return { born, freed: [...earlier.values()].flat() };
  }

  /** Follows the recording to new tables. Both kinds of key start with a stack. */
  move(mover: Mover): void {
    const moved = (key: string): string => key.replace(/^\d+/, (stack) => String(mover.stack(Number(stack))));
    this.live = new Map([...this.live].map(([key, ids]) => [moved(key), ids]));
    this.frames = new Map([...this.frames].map(([key, frame]) => [moved(key), frame]));
    this.tables = mover.to;
  }

  stop(): void {
    this.observer.disconnect();
    heap.stopSamplingHeapProfiler();
  }

  private census(root: AllocationProfileNode): Map<string, Omit<SampledBlock, 'id'> & { count: number }> {
    const groups: ReturnType<HeapSampler['census']> = new Map();
    const add = (node: AllocationProfileNode, stack: number): void => {
      for (const { sizeBytes: size, count } of stack === OWN_WORK ? [] : node.allocations) {
        // V8 has divided its count by the chance that a block of this size is sampled.
        const chance = -Math.expm1(-size / this.interval);
        const key = `${stack} ${size}`;
        const sampled = Math.round(count * chance) + (groups.get(key)?.count ?? 0);
        groups.set(key, { stack, size, weight: Math.round(size / chance), count: sampled });
      }
    };
    walkTree(this.tables, root, false, add, this.namer());
    return groups;
  }

  /** Once a script is collected V8 forgets where its functions were, though their blocks may live on. */
  private namer(): (node: ProfileNode, parent: number) => Frame {
    const earlier = this.frames;
    this.frames = new Map();
    return (node, parent) => {
      if (!node.scriptId) return frameOf(node);
      const key = `${parent} ${node.scriptId} ${node.name}`;
      const frame = (node.lineNumber ? undefined : earlier.get(key)) ?? { ...frameOf(node), kind: 'interpreted' };
      this.frames.set(key, frame);
      return frame;
    };
  }
}

/** V8 has one heap sampler for each thread. */
export const isHeapSampled = (): boolean => allocationTree() !== undefined;

function allocationTree(): AllocationProfileNode | undefined {
  try {
    return heap.getAllocationProfile() as AllocationProfileNode;
  } catch (error) {
    if (/not enabled/.test((error as Error).message)) return undefined;
    throw error;
  }
}

/** Leaves the program's own context, and those that it makes later, as they were. */
export function collectGarbage(): void {
  let collect: (() => void) | undefined = runInNewContext('globalThis.gc');
  if (!collect) {
    setFlagsFromString('--expose-gc');
    collect = runInNewContext('globalThis.gc');
    setFlagsFromString('--no-expose-gc');
  }
  collect?.();
}
