import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import { basename } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { systemError } from '../control/system-error';
import { readProfile } from '../formats/read-profile';
import { ProfctlError } from '../model/errors';
import { Timeline } from '../model/timeline';
import { timelineOf } from '../model/timeline-data';
import { memoryCaveats } from '../reports/memory-warnings';
import { warningsOf } from '../reports/summary';
import { Access, isLoopback, isWildcard } from './access';
import { createApp } from './app';
import type { AutoOptions } from './auto-start';
import { Changes, WebSocketOnlyUpgrades } from './changes';
import { Collector } from './collector';
import type { Endpoint } from './push/endpoint';
import { Pusher } from './push/pusher';
import { PushQueue } from './push/queue';
import { Source } from './source';
import { Store } from './store/store';
import type { Limits } from './store/upkeep';
import { loadToken } from './token';

export interface DaemonOptions {
  /** With none, it follows running processes. */
  files: readonly string[];
  host: string;
  port: number;
  /** Where to keep history, and who hears when that stops or resumes. */
  history?: { path: string; limits: Limits; report: (message: string) => void };
  /** Records every agent in the background, with or without memory. */
  auto?: AutoOptions;
  /** The Pyroscope that gets every recording. */
  push?: Endpoint;
  /** For every process that lacks them. */
  labels: Record<string, string>;
}

export interface Daemon {
  /** With the token. */
  address: string;
  warnings: string[];
  /** Returns warnings. */
  close(): Promise<string[]>;
}

export async function startDaemon({ files, host, port, history, labels, auto, push }: DaemonOptions): Promise<Daemon> {
  const timeline = files.length > 0 ? await readFiles(files) : Object.assign(new Timeline(), { live: true });
  const token = loadToken();
  const access = new Access(token, host);
  const changes = new Changes(access);
  const store = history && (await Store.open(history.path, history.limits, history.report));
  const source = new Source(timeline, store, (milliseconds) => changes.spent(milliseconds));
  const collector = timeline.live ? new Collector(timeline, (what) => changes.note(what)) : undefined;
  const queue = push && new PushQueue(push, () => changes.note('targets'));
  const pusher = queue && new Pusher(queue, labels, (message) => timeline.warn(message));
  if (pusher) collector?.listeners.push(pusher);
  const server = createServer({ IncomingMessage: WebSocketOnlyUpgrades }, createApp(source, collector, access, pusher));
  server.on('upgrade', (request, socket, head) => changes.upgrade(request, socket, head));
  const bound = await listen(server, host, port);
  // Left alone, V8 lets the heap grow to four times what is live before it collects.
  if (collector) setFlagsFromString('--heap-growing-percent=25');
  if (collector) collector.auto = auto;
  if (store) {
    store.labels = labels;
    collector?.listeners.push(store);
    store.start();
  }
  collector?.start();

  const shown = isWildcard(bound.address) ? '127.0.0.1' : isIPv6(host) ? `[${host}]` : host;
  const exposed = `listening on ${host} without encryption; whoever sees the token can read profiles and start recordings`;
  return {
    address: `http://${shown}:${bound.port}/?token=${token}`,
    warnings: [...timeline.warnings, ...(push?.warnings ?? []), ...(isLoopback(bound.address) ? [] : [exposed])],
    async close(): Promise<string[]> {
      collector?.close();
      store?.close();
      changes.close();
      server.close().closeAllConnections();
      return (await pusher?.close()) ?? [];
    },
  };
}

async function readFiles(files: readonly string[]): Promise<Timeline> {
  const profile = await readProfile(files, 'buckets', { sideBySide: true });
  return Object.assign(profile.timeline ?? timelineOf(profile), {
    files: files.map((path) => basename(path)),
    warnings: [...warningsOf(profile), ...memoryCaveats(profile)],
  });
}

async function listen(server: Server, host: string, port: number): Promise<AddressInfo> {
  try {
    await once(server.listen(port, host), 'listening');
    return server.address() as AddressInfo;
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'EADDRINUSE') {
      throw systemError('ERR_PROFCTL_LISTEN', `listen on ${host} port ${port}`, cause, 'check --host and --port');
    }
    const remedy = 'choose another with --port, or --port 0 for any free one';
    throw new ProfctlError('ERR_PROFCTL_PORT_IN_USE', `port ${port} on ${host} is already in use; ${remedy}`, {
      cause,
    });
  }
}
