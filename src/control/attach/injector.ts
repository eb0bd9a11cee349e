// Opens the inspector, loads the agent and closes the inspector. It is a process of its own, in its own session, so
// that the last step happens even if profctl gives up or is killed first. It stays until then, or until the target ends.
import { realpathSync } from 'node:fs';
import { createServer, type Server } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { type ClusterWorker, checkClusterWorkers, isIdle } from './cluster';
import { readDescriptors } from './descriptors';
import { Inspector, targetIdAt } from './inspector';
import type { InspectorOptions } from './node-options';
import { checkSignalIsSafe } from './preflight';
import {
  type Baseline,
  findNewInspectors,
  findOpenInspector,
  isLoopback,
  type Listener,
  owns,
  readBaseline,
} from './sockets';
import { isAlive, type Target } from './target';

export interface Job {
  target: Target;
  options: InspectorOptions;
  /** The module to load. */
  agent: string;
  /** From an injector that was killed once it was about to send the signal. */
  baseline?: Baseline & { workers: ClusterWorker[] };
}

export type Stage = 'queued' | 'signalled' | 'connecting';
/** `port` is that of an inspector that we have opened, and not closed. */
export type Progress =
  { stage: Stage; baseline?: Job['baseline']; port?: number } | { done: true } | { failure: string; port?: number };

const CLOSE_ATTEMPTS = 3;
const LONGEST_PAUSE_MS = 1000;
/** How long profctl waits for a cluster's busy workers. */
const WORKERS_MS = 2000;
const IDLE_LOOKS = 5;
/** The target keeps this file open for as long as its inspector may open again. */
const MARKER = realpathSync(__filename);

// The signal makes Node open the inspector twice: from an interrupt, and on the next turn of the event loop. In a busy
// program that turn comes after the first close, so the inspector is closed again behind it. Until then a cluster's
// primary signals no more workers.
const CLOSE_INSPECTOR = `(() => {
  const process = typeof require === 'function' ? require('node:process') : globalThis.process;
  try {
    const [{ setImmediate }, { closeSync, fstatSync, openSync }] = [require('node:timers'), require('node:fs')];
    let marker, inode;
    const [signalWorker, noSignal] = [process._debugProcess, () => {}];
    const finish = () => {
      try {
        if (process._debugProcess === noSignal) process._debugProcess = signalWorker;
        process._debugEnd();
        if (fstatSync(marker).ino === inode) closeSync(marker);
      } catch {}
    };
    setImmediate(() => setImmediate(finish)).unref();
    if (process.moduleLoadList.includes('NativeModule internal/cluster/primary')) {
      if (signalWorker.name !== noSignal.name) process._debugProcess = noSignal;
      for (const worker of Object.values(require('node:cluster').workers)) {
        const waiting = worker.listeners('online').filter((listener) => /process\\._debugProcess\\(/.test(listener));
        for (const listener of waiting) worker.off('online', listener);
      }
    }
    marker = openSync(${JSON.stringify(MARKER)}, 'r');
    inode = fstatSync(marker).ino;
  } finally {
    process._debugEnd();
  }
})()`;

function report(progress: Progress): Promise<unknown> {
  // The callback takes the error if profctl has gone.
  return new Promise((resolve) => process.send?.(progress, resolve));
}

class Injector {
  /** The port of an inspector that it is trying to close. */
  openPort: number | undefined;
  private readonly pid: number;
  private turn: Server | undefined;
  /** Inodes of the sockets that have been asked whether they are an inspector. */
  private readonly asked = new Set<number>();
  /** Those among them that are not. */
  private readonly others = new Set<number>();
  private readonly confirmed: Listener[] = [];

  constructor(private readonly job: Job) {
    this.pid = job.target.pid;
  }

  async run(): Promise<void> {
    const { pid, job } = this;
    await report({ stage: 'queued' });
    const isCancelled = (): boolean => !process.connected && !job.baseline;
    await this.until(async () => isCancelled() || (await this.takeTurn()));
    if (isCancelled()) return;
    const open = !job.baseline && findOpenInspector(pid, job.options);
    if (open) {
      await report({ stage: 'connecting' });
      await this.loadAgent(open);
      await report({ done: true });
      return;
    }

    const baseline = job.baseline ?? { workers: checkClusterWorkers(pid), ...readBaseline(pid) };
    if (!job.baseline) checkSignalIsSafe(job.target, job.options);
    await report({ stage: 'signalled', baseline });
    if (!job.baseline) process.kill(pid, 'SIGUSR1');
    const workers = baseline.workers.map((worker) => ({
      injector: new Injector({ ...job, ...worker, baseline: undefined }),
      baseline: worker.baseline,
    }));
    // They are watched from now on, and even if this process ends.
    let isOpen = true;
    const watches = Promise.allSettled(workers.map((it) => it.injector.closeWhatOpens(it.baseline, () => isOpen)));
    try {
      const listener = await this.until(() => this.findInspector(baseline));
      const failure = await this.use(listener);
      const isClosed = await this.close(listener);
      isOpen = false;
      await Promise.race([watches, sleep(WORKERS_MS)]);
      const port = workers.map(({ injector }) => injector.openPort).find(Boolean);
      if (!isClosed) await report({ failure: 'its inspector could not be closed', port: listener.port });
      else if (port) await report({ failure: "the inspector of its cluster's worker could not be closed", port });
      else await report(failure ? { failure } : { done: true });
      await this.insistOnClosing(listener);
      this.turn?.close();
      await this.closeWhatOpens(baseline);
    } catch (error) {
      await report({ failure: (error as Error).message });
    }
    isOpen = false;
    await watches;
  }

  /** Resolves with why the agent was not loaded, or "". */
  private async use(listener: Listener): Promise<string> {
    const { host, port } = listener;
    await report({ stage: 'connecting', port });
    if (!isLoopback(host)) return `its inspector opened on ${host}, where others could reach it`;
    if (!process.connected) return '';
    return this.loadAgent(listener).then(
      () => '',
      (error: Error) => error.message,
    );
  }

  private async until<T>(find: () => T | undefined | Promise<T | undefined>): Promise<T> {
    for (let pause = 5; isAlive(this.job.target); ) {
      const found = await find();
      if (found) return found;
      await sleep(pause);
      pause = Math.min(pause * 1.2, process.connected ? 250 : LONGEST_PAUSE_MS);
    }
    throw new Error('it has ended');
  }

  /** One injector at a time, or one would close the inspector under the other. The kernel frees the name on exit. */
  private takeTurn(): Promise<boolean> {
    return new Promise((resolve) => {
      const lock = createServer((peer) => peer.destroy()).on('error', () => resolve(false));
      lock.listen(`\0profctl-attach-${this.pid}-${this.job.target.startTime}`, () => {
        this.turn = lock;
        resolve(true);
      });
    });
  }

  /** Never waits for an answer, or a worker's silent server could keep us from the real inspector. */
  private findInspector(baseline: Baseline): Listener | undefined {
    const { pid, asked, confirmed } = this;
    if (confirmed.length > 0) return confirmed.pop();
    const [next] = findNewInspectors(pid, this.job.options, baseline).filter(({ inode }) => !asked.has(inode));
    if (!next) return undefined;
    asked.add(next.inode);
    targetIdAt(pid, next).then(
      (id) => (id === undefined ? this.others.add(next.inode) : confirmed.push(next)),
      // An inspector cannot answer while its process is stopped, or out of descriptors.
      () => sleep(LONGEST_PAUSE_MS).then(() => asked.delete(next.inode)),
    );
    return undefined;
  }

  private async loadAgent(listener: Listener): Promise<void> {
    // `require` comes from the inspector's command-line API. An earlier attempt may have left the module cached.
    const expression = `((agent) => {
      const problem = agent.problem && agent.retry();
      if (problem) throw problem;
    })(require(${JSON.stringify(this.job.agent)}))`;
    const inspector = await Inspector.connect(this.pid, listener);
    try {
      if (process.connected) await inspector.evaluate(expression);
    } finally {
      inspector.disconnect();
    }
  }

  /** Resolves with whether the port is closed. */
  private async close(listener: Listener): Promise<boolean> {
    const { pid } = this;
    for (let attempt = 0; attempt < CLOSE_ATTEMPTS && owns(pid, listener); attempt++) {
      const inspector = await Inspector.connect(pid, listener).catch(() => undefined);
      // Success cuts the connection before any reply.
      await inspector?.evaluate(CLOSE_INSPECTOR).catch(() => {});
      inspector?.disconnect();
      for (let waited = 0; waited < 1000 && owns(pid, listener); waited += 10) await sleep(10);
    }
    return !owns(pid, listener);
  }

  /** Ever more slowly, since Node prints a line at each attempt. */
  private async insistOnClosing(listener: Listener): Promise<void> {
    for (let pause = 250; !(await this.close(listener)); pause = Math.min(2 * pause, 60_000)) await sleep(pause);
  }

  /**
   * A busy program may open the inspector again, and get stuck once more before it has closed it. A cluster's worker
   * may open it at any time until it has been idle after `primaryIsOpen` has turned false.
   */
  private async closeWhatOpens(baseline: Baseline, primaryIsOpen?: () => boolean): Promise<void> {
    const { pid } = this;
    let idleLooks = primaryIsOpen ? 0 : IDLE_LOOKS;
    await this.until(async () => {
      const isSettled = idleLooks >= IDLE_LOOKS && ![...readDescriptors(pid).links.values()].includes(MARKER);
      if (isSettled && !(primaryIsOpen && this.mayBeOpen(baseline))) return true;
      if (primaryIsOpen?.() === false && isIdle(pid)) idleLooks++;
      const listener = this.findInspector(baseline);
      if (!listener) return false;
      await this.until(() => this.takeTurn());
      this.openPort = listener.port;
      await this.insistOnClosing(listener);
      this.openPort = undefined;
      this.turn?.close();
      // The marker tells the rest.
      idleLooks = IDLE_LOOKS;
      primaryIsOpen = undefined;
      return false;
    });
  }

  private mayBeOpen(baseline: Baseline): boolean {
    return findNewInspectors(this.pid, this.job.options, baseline).some(({ inode }) => !this.others.has(inode));
  }
}

// A supervisor may signal everything below profctl; that only cancels the load.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
  process.on(signal, () => process.connected && process.disconnect());
}
process.once('message', (job: Job) => {
  new Injector(job)
    .run()
    .catch((error: Error) => report({ failure: error.message }))
    .finally(() => process.exit());
});
