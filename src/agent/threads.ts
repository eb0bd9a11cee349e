// Takes the agent to threads that did not load it. The inspector can interrupt a thread even in an endless loop, and
// a session within the process opens no port. The portable engine has no `addonPath`, and stays on the main thread.
import type { Session } from 'node:inspector';
import { commandLine } from './addon';
import { joinThread, SHARED_KEY, shared, sharedAgent } from './shared';

/** A worker is announced before it has a `process`, and is asked again until it has. */
const MAX_ATTEMPTS = 10_000;

/** On the main thread: reaches every worker, nested ones too, now and as they start. */
export function reachWorkers(): void {
  if (shared.reachesAllThreads || !shared.addonPath) return;
  shared.reachesAllThreads = true;
  withSession((session) => {
    const pending = new Map<string, { expression: string; attempts: number }>();
    const advance = (sessionId: string, joined: boolean): void => {
      const worker = pending.get(sessionId);
      if (!worker) return;
      if (joined || worker.attempts++ === MAX_ATTEMPTS) {
        pending.delete(sessionId);
        session.post('NodeWorker.detach', { sessionId });
        return;
      }
      const params = { expression: worker.expression, silent: true };
      const message = JSON.stringify({ id: worker.attempts, method: 'Runtime.evaluate', params });
      session.post('NodeWorker.sendMessageToWorker', { sessionId, message });
    };

    session.on('NodeWorker.attachedToWorker', ({ params: { sessionId, workerInfo } }) => {
      const threadId = /\d+/.exec(workerInfo.title)?.[0] ?? workerInfo.workerId;
      pending.set(sessionId, { expression: joinExpression(`worker ${threadId}`), attempts: 0 });
      advance(sessionId, false);
    });
    session.on('NodeWorker.receivedMessageFromWorker', ({ params: { sessionId, message } }) => {
      const { id, error, result } = JSON.parse(message);
      if (id !== undefined) advance(sessionId, !error && result.result.value !== false);
    });
    session.on('NodeWorker.detachedFromWorker', ({ params }) => pending.delete(params.sessionId));
    session.connect();
    session.post('NodeWorker.enable', { waitForDebuggerOnStart: false });
  });
}

/** On a worker: has the main thread load the agent, since only that thread is told of the other workers. */
export function reachMainThread(): void {
  if (shared.reachesAllThreads || !shared.addonPath) return;
  shared.reachesAllThreads = true;
  withSession((session) => {
    const expression = `void require(${JSON.stringify(require.resolve('./register'))})`;
    session.connectToMainThread();
    session.post('Runtime.evaluate', { expression, includeCommandLineAPI: true, silent: true });
    // The request stays queued, whereas an open session would hold up the exit of the process.
    session.disconnect();
  });
}

/** Loads no module, which a worker that is still starting could not do. Gives false if even this is too early. */
function joinExpression(threadName: string): string {
  const agent = `(${sharedAgent})(${JSON.stringify(SHARED_KEY)})`;
  const rest = JSON.stringify([shared.addonPath, threadName, commandLine()]);
  return `typeof globalThis.process?.dlopen === 'function' && !!(${joinThread})(${agent}, ...${rest})`;
}

function withSession(use: (session: Session) => void): void {
  try {
    const inspector: typeof import('node:inspector') = require('node:inspector');
    use(new inspector.Session());
  } catch {
    // Node was built without the inspector, or forbids it. Those threads still have their host stacks.
  }
}
