import { randomBytes } from 'node:crypto';
import { closeSync } from 'node:fs';
import { createServer, type Server, type Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { LauncherAddress } from './agent-request';
import { openForAgent } from './recording-file';
import { sendWithFile, systemCalls } from './system-calls';

const MAX_LINE = 1024;
const MAX_CLIENTS = 256;
const REQUEST_MILLISECONDS = 5000;

/** How far an agent is known to have got. */
export type Contact = 'none' | 'signalled' | 'loaded' | 'opened';

/**
 * Where the agents of a launched command get the recording's file, whatever user they run as. The name is public, so
 * they show a key from their environment.
 */
export class LauncherSocket {
  /** Undefined where it cannot listen; the agents then open the path themselves. */
  readonly address: LauncherAddress | undefined;
  private readonly server: Server;
  private contact: Contact = 'none';

  constructor(private readonly path: string) {
    const [name, launcherKey] = [8, 16].map((bytes) => randomBytes(bytes).toString('hex'));
    const launcher = `profctl-launcher-${name}`;
    this.server = createServer((client) => this.serve(client, launcherKey)).on('error', () => {});
    this.server.maxConnections = MAX_CLIENTS;
    if (process.platform === 'linux') this.server.listen(`\0${launcher}`).unref();
    if (!this.server.listening) return;
    this.address = { launcher, launcherKey, launcherUid: process.geteuid?.() ?? 0, launcherPid: process.pid };
    process.on('SIGURG', () => {
      if (this.contact === 'none') this.contact = 'signalled';
    });
  }

  async close(): Promise<Contact> {
    await nextTurn();
    this.server.close();
    return this.contact;
  }

  private serve(client: Socket, key: string): void {
    let line = '';
    client.on('error', () => {}).setTimeout(REQUEST_MILLISECONDS, () => client.destroy());
    client.setEncoding('utf8').on('data', (text: string) => {
      line += text;
      if (!line.includes('\n') && line.length <= MAX_LINE) return;
      const request = new URLSearchParams(line.trimEnd());
      if (request.get('key') === key) this.answer(client, request.get('verb'));
      client.destroy();
    });
  }

  private answer(client: Socket, verb: string | null): void {
    // An agent that has been given the file can still fail, and then says "loaded".
    this.contact = 'loaded';
    const file = verb === 'file' && systemCalls() ? openForAgent(this.path) : undefined;
    if (file === undefined) return;
    this.contact = 'opened';
    sendWithFile(client, '', file);
    closeSync(file);
  }
}
