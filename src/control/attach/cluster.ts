// When its inspector opens, a cluster's primary sends SIGUSR1 to all its workers, before we can keep it from that.
import { ProcessTable } from '../process-table';
import { type InspectorOptions, readInspectorOptions } from './node-options';
import { checkSignalIsHarmless } from './preflight';
import { type Baseline, findOpenInspector, readBaseline } from './sockets';
import { readProc, readTarget, type Target, variableOf } from './target';

/** A worker whose inspector the signal may open. */
export interface ClusterWorker {
  target: Target;
  options: InspectorOptions;
  baseline: Baseline;
}

/** Throws if the signal could harm one of them. */
export function checkClusterWorkers(primary: number): ClusterWorker[] {
  const table = new ProcessTable();
  const isWorker = (pid: number): boolean =>
    table.parentOf(pid) === primary && variableOf(pid, 'NODE_UNIQUE_ID') !== undefined;
  return table
    .treeOf(primary)
    .filter(isWorker)
    .flatMap((pid) => {
      const target = readTarget(pid);
      const options = readInspectorOptions(pid);
      try {
        if (!target) return [];
        if (options.obstacle?.startsWith('--inspect')) throw new Error(`it was started with ${options.obstacle}`);
        checkSignalIsHarmless(target, options);
        return findOpenInspector(pid, options) ? [] : [{ target, options, baseline: readBaseline(pid) }];
      } catch (cause) {
        if (!readTarget(pid)) return [];
        const reason = (cause as Error).message;
        throw new Error(`Node would pass the signal on to its cluster's worker ${pid}, but ${reason}`, { cause });
      }
    });
}

/** Whether the main thread sleeps in its event loop, and so has done all that an earlier signal asked of it. */
export const isIdle = (pid: number): boolean => /^(do_epoll_wait|ep_poll)/.test(readProc(pid, 'wchan'));
