import { IncomingMessage, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import { type WebSocket, WebSocketServer } from 'ws';
import { type Change, ROUTES } from '../model/wire';
import type { Access } from './access';
import { notFound, refusalOf } from './refusal';

const PERIOD = 100;
/** Pages ask again at each message, so after costly queries the next waits this many times their cost, up to a limit. */
const REST = { factor: 5, longest: 2000 };
const MAX_PAYLOAD = 1024;

/**
 * Node hands every request that offers an upgrade to the `upgrade` listener. Java's client and `curl --http2` offer
 * HTTP/2 with ordinary requests, which must be answered as if they had not.
 */
export class WebSocketOnlyUpgrades extends IncomingMessage {
  declare private offersUpgrade: boolean;

  get upgrade(): boolean {
    return this.offersUpgrade && (this.method === 'CONNECT' || this.headers.upgrade?.toLowerCase() === 'websocket');
  }

  set upgrade(offered: boolean) {
    this.offersUpgrade = offered;
  }
}

/** Tells browsers that there is something new to ask for. It holds one message for each, however slow that one is. */
export class Changes {
  private readonly server = new WebSocketServer({ noServer: true, maxPayload: MAX_PAYLOAD });
  private readonly untold = new Map<WebSocket, Change>();
  private readonly timer = setInterval(() => this.tell(), PERIOD).unref();
  private quietUntil = 0;

  constructor(private readonly access: Access) {}

  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    socket.on('error', () => socket.destroy());
    try {
      this.access.checkSite(request);
      this.access.checkToken(request);
      if (request.url?.split('?')[0] !== ROUTES.changes) throw notFound(`the WebSocket is at ${ROUTES.changes}`);
    } catch (error) {
      const [status] = refusalOf(error as Error);
      socket.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\n\r\n`, () => socket.destroy());
      return;
    }
    this.server.handleUpgrade(request, socket, head, (browser) => {
      this.untold.set(browser, { data: true, targets: true });
      browser.on('error', () => browser.terminate()).on('close', () => this.untold.delete(browser));
      this.tell();
    });
  }

  note(what: keyof Change): void {
    for (const change of this.untold.values()) change[what] = true;
  }

  /** Answering a query took this many milliseconds. */
  spent(time: number): void {
    const now = performance.now();
    this.quietUntil = Math.min(now + REST.longest, Math.max(this.quietUntil, now - time) + REST.factor * time);
  }

  close(): void {
    clearInterval(this.timer);
    for (const browser of this.untold.keys()) browser.close(1001);
  }

  private tell(): void {
    const quiet = performance.now() < this.quietUntil;
    for (const [browser, change] of this.untold) {
      if (!((change.data && !quiet) || change.targets) || browser.bufferedAmount > 0) continue;
      browser.send(JSON.stringify(change));
      this.untold.set(browser, { data: false, targets: false });
    }
  }
}
