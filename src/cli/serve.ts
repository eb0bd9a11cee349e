import { startDaemon } from '../daemon/daemon';
import { DEFAULT_PORT } from '../model/wire';
import { parseHost, parsePort } from './flags';
import { say, warn } from './messages';

export async function serve(files: string[], flags: { port?: string; host?: string }): Promise<void> {
  const port = flags.port === undefined ? DEFAULT_PORT : parsePort(flags.port);
  const daemon = await startDaemon({ files, port, host: parseHost(flags.host ?? '127.0.0.1') });
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.once(signal, () => {
      daemon.close();
      // A request to a frozen target may still be waiting for its answer.
      process.exit(0);
    });
  }
  // A reader that wants only the address, like `head -1`, must not end the daemon.
  process.stdout.on('error', () => {}).write(`${daemon.address}\n`);
  warn(daemon.warnings);
  say('open this address in a browser; Ctrl-C ends the dashboard, and leaves recordings running');
}
