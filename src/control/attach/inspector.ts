import { get } from 'node:http';
import { json } from 'node:stream/consumers';
import { WebSocket } from 'ws';
import { isWildcard, type Listener, owns } from './sockets';

const CONNECT_TIMEOUT_MS = 10_000;
const MAX_LIST_BYTES = 1 << 20;

interface Reply {
  id?: number;
  error?: { message: string };
  result?: { exceptionDetails?: { text: string; exception?: { description?: string; value?: string } } };
}

function addressOf(pid: number, listener: Listener): string {
  if (!owns(pid, listener)) throw new Error('its inspector has closed');
  const ip = isWildcard(listener.host) ? (listener.host === '::' ? '::1' : '127.0.0.1') : listener.host;
  return `${ip.includes(':') ? `[${ip}]` : ip}:${listener.port}`;
}

/** Undefined if something other than an inspector answers there. Rejects if nothing does. */
export function targetIdAt(pid: number, listener: Listener): Promise<string | undefined> {
  return new Promise((resolve, reject) => {
    const options = { agent: false, signal: AbortSignal.timeout(CONNECT_TIMEOUT_MS) };
    get(`http://${addressOf(pid, listener)}/json/list`, options, (response) => {
      // The program's own server may send without end.
      if (!(Number(response.headers['content-length']) <= MAX_LIST_BYTES)) resolve(void response.destroy());
      json(response).then(
        (list) => resolve((list as ({ id?: string } | null)[] | null)?.[0]?.id),
        (error) => (error instanceof SyntaxError ? resolve(undefined) : reject(error)),
      );
    }).on('error', (error: NodeJS.ErrnoException) =>
      error.code?.startsWith('HPE_') ? resolve(undefined) : reject(error),
    );
  });
}

/** A session with the inspector of another process. */
export class Inspector {
  private lastId = 0;

  private constructor(private readonly socket: WebSocket) {}

  static async connect(pid: number, listener: Listener): Promise<Inspector> {
    const id = await targetIdAt(pid, listener);
    if (id === undefined) throw new Error(`its port ${listener.port} is not an inspector`);
    // No time limit: the handshake needs the main thread, and a session given up early could not close the inspector.
    const socket = new WebSocket(`ws://${addressOf(pid, listener)}/${encodeURIComponent(id)}`, {
      perMessageDeflate: false,
    });
    await new Promise((resolve, reject) => socket.once('open', resolve).on('error', reject));
    return new Inspector(socket);
  }

  /** Runs code on the main thread, interrupting whatever JavaScript runs there. Rejects if it throws. */
  evaluate(expression: string): Promise<void> {
    const id = ++this.lastId;
    const params = { expression, includeCommandLineAPI: true, silent: true, returnByValue: true };
    return new Promise((resolve, reject) => {
      this.socket.once('close', () => reject(new Error('its inspector has closed')));
      this.socket.on('message', (data) => {
        const reply = JSON.parse(String(data)) as Reply;
        if (reply.id !== id) return;
        const thrown = reply.result?.exceptionDetails;
        const failure =
          reply.error?.message ?? thrown?.exception?.description ?? thrown?.exception?.value ?? thrown?.text;
        if (failure === undefined) resolve();
        else reject(new Error(`the agent did not load: ${String(failure).split('\n')[0]}`));
      });
      this.socket.send(JSON.stringify({ id, method: 'Runtime.evaluate', params }), (error) => error && reject(error));
    });
  }

  disconnect(): void {
    this.socket.terminate();
  }
}
