import type { Clock, Mode } from '../model/options';

export interface SysprofOptions {
  /** `D`: counters only, `L`: top frames, `C` (the default): whole stacks. */
  mode?: Mode | Lowercase<Mode> | 'default' | 'leaf' | 'callchain';
  /** Milliseconds between samples, from 0.1. The default is 10. */
  interval?: number;
  /** The default is `sysprof.bin`, in the working directory. */
  path?: string;
  clock?: Clock;
  /** Records allocations and frees too, to the same file. */
  memory?: boolean;
  /** Bytes between sampled allocations, from 1,024. It implies `memory`. The default is 524,288. */
  memoryInterval?: number;
}

/** Counts are in intervals. */
export interface SysprofReport {
  samples: number;
  /** By VM state; they add up to `samples`. */
  counters: Record<string, number>;
  dropped: number;
}

/** The sampling profiler. A process has one such recording at a time, which covers all its threads. */
export interface Sysprof {
  /** Returns once sampling runs. */
  start(options?: SysprofOptions): void;
  /** Returns once the file is complete. */
  stop(): void;
  /** The counts of the running recording, or else of the last one. */
  report(): SysprofReport;
}

// Required on first use, so that a program that only marks zones loads none of it.
const commands = (): typeof import('./commands') => require('./commands');

export const sysprof: Sysprof = {
  start: (options) => commands().start(options),
  stop: () => commands().stop('cpu'),
  report: () => commands().report(),
};
