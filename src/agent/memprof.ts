export interface MemprofOptions {
  /** Bytes between sampled allocations, from 1,024. The default is 524,288. */
  interval?: number;
}

/** The memory profiler. It covers all threads, and can run beside a `sysprof` recording that has no `memory`. */
export interface Memprof {
  /** Returns once allocations are sampled. */
  start(path: string, options?: MemprofOptions): void;
  /** Collects garbage, so that the file tells what is really held, and returns once the file is complete. */
  stop(): void;
}

// Required on first use, so that a program that only marks zones loads none of it.
const commands = (): typeof import('./commands') => require('./commands');

export const memprof: Memprof = {
  start: (path, options) => commands().startMemory(path, options),
  stop: () => commands().stop('memory'),
};
