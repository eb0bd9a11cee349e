// Opens the inspector, loads the agent and closes the inspector. It is a process of its own, in its own session, so
// that the last step happens even if profctl gives up or is killed first. It stays until then, or until the target ends.
import { realpathSync } from 'node:fs';
import { createServer, type Server } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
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
  baseline?: Baseline;
}

export type Stage = 'queued' | 'signalled' | 'connecting';
/** `port` is that of an inspector that we have opened, and not closed. */
export type Progress =
  { stage: Stage; baseline?: Baseline; port?: number } | { done: true } | { failure: string; port?: number };

const CLOSE_ATTEMPTS = 3;
const LONGEST_PAUSE_MS = 1000;
/** The target keeps this file open for as long as its inspector may open again. */
const MARKER = realpathSync(__filename);

// The signal makes Node open the inspector twice: from an interrupt, and on the next turn of the event loop. In a busy
// program that turn comes after the first close, so the inspector is closed again behind it.
const CLOSE_INSPECTOR = `(() => {
  const process = typeof require === 'function' ? require('node:process') : globalThis.process;
  try {
    const [{ setImmediate }, { closeSync, fstatSync, openSync }] = [require('node:timers'), require('node:fs')];
    let marker, inode;
    const finish = () => {
      try {
        process._debugEnd();
        if (fstatSync(marker).ino === inode) closeSync(marker);
      } catch {}
    };
    setImmediate(() => setImmediate(finish)).unref();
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
  private readonly pid: number;
  private turn: Server | undefined;
  /** Inodes of the sockets that have been asked whether they are an inspector. */
  private readonly asked = new Set<number>();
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

    const baseline = job.baseline ?? readBaseline(pid);
    if (!job.baseline) checkSignalIsSafe(job.target, job.options);
    await report({ stage: 'signalled', baseline });
    if (!job.baseline) process.kill(pid, 'SIGUSR1');
    const listener = await this.until(() => this.findInspector(baseline));
    const { host, port } = listener;
    await report({ stage: 'connecting', port });
    let failure = isLoopback(host) ? '' : `its inspector opened on ${host}, where others could reach it`;
    if (!failure && process.connected)
      await this.loadAgent(listener).catch((error: Error) => (failure = error.message));

    if (await this.close(listener)) await report(failure ? { failure } : { done: true });
    else await report({ failure: 'its inspector could not be closed', port });
    await this.insistOnClosing(listener);
    await this.closeReopened(baseline);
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
      (id) => id !== undefined && confirmed.push(next),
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

  /** A busy program may open the inspector again, and get stuck once more before it has closed it. */
  private async closeReopened(baseline: Baseline): Promise<void> {
    const mayReopen = (): boolean => [...readDescriptors(this.pid).links.values()].includes(MARKER);
    this.turn?.close();
    await this.until(async () => {
      if (!mayReopen()) return true;
      const listener = this.findInspector(baseline);
      if (!listener) return false;
      await this.until(() => this.takeTurn());
      await this.insistOnClosing(listener);
      this.turn?.close();
      return false;
    });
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
