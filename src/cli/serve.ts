import { type DaemonOptions, startDaemon } from '../daemon/daemon';
import { Endpoint } from '../daemon/push/endpoint';
import { ProfctlError } from '../model/errors';
import { INVALID_OPTION, parseMemoryOptions, parseSamplingOptions } from '../model/options';
import { DEFAULT_PORT } from '../model/wire';
import { parseHost, parsePort } from './flags';
import { labelsFrom } from './identity';
import { say, warn } from './messages';
import { parseRetain } from './retain';

interface ServeFlags {
  port?: string;
  host?: string;
  store?: string;
  retain?: string[];
  push?: string;
  auto?: boolean;
  memory?: boolean;
  clock?: string;
  label?: string[];
}

export async function serve(files: string[], flags: ServeFlags): Promise<void> {
  const port = flags.port === undefined ? DEFAULT_PORT : parsePort(flags.port);
  const daemon = await startDaemon({
    files,
    port,
    history: historyOf(files, flags),
    auto: autoOf(files, flags),
    push: pushOf(files, flags),
    labels: labelsFrom(flags),
    host: parseHost(flags.host ?? '127.0.0.1'),
  });
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.once(signal, async () => {
      warn(await daemon.close());
      // A request to a frozen target may still be waiting for its answer.
      process.exit(0);
    });
  }
  // A reader that wants only the address, like `head -1`, must not end the daemon.
  process.stdout.on('error', () => {}).write(`${daemon.address}\n`);
  warn(daemon.warnings);
  const left = flags.auto
    ? 'and its background recordings, and leaves others running'
    : 'and leaves recordings running';
  say(`open this address in a browser; Ctrl-C ends the dashboard, ${left}`);
}

function historyOf(files: string[], { store, retain }: ServeFlags): DaemonOptions['history'] {
  const refuse = (message: string): ProfctlError => new ProfctlError(INVALID_OPTION, message);
  if (retain && store === undefined) throw refuse('--retain bounds a store; add --store DIR');
  if (store === undefined) return undefined;
  if (store === '') throw refuse('--store is empty; give a folder');
  if (files.length > 0)
    throw refuse('--store keeps what running processes send; give either --store or files, not both');
  return { path: store, limits: parseRetain(retain), report: (message) => warn([message]) };
}

function pushOf(files: string[], { push }: ServeFlags): Endpoint | undefined {
  if (push !== undefined && files.length > 0) {
    throw new ProfctlError(INVALID_OPTION, '--push sends what running processes record; give either --push or files');
  }
  return push === undefined ? undefined : new Endpoint(push, process.env);
}

function autoOf(files: string[], { auto, memory, clock }: ServeFlags): DaemonOptions['auto'] {
  if (clock !== undefined && !auto) {
    throw new ProfctlError(INVALID_OPTION, '--clock applies to what --auto records; add --auto');
  }
  if (memory && !auto) throw new ProfctlError(INVALID_OPTION, '--memory applies to what --auto records; add --auto');
  if (auto && files.length > 0) {
    throw new ProfctlError(INVALID_OPTION, '--auto records running processes; give either --auto or files, not both');
  }
  return auto ? { ...parseMemoryOptions({ memory }), clock: parseSamplingOptions({ clock }).clock } : undefined;
}
