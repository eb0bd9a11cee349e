// `npm run demo`: records a short run and reports on it, then shows the example live until Ctrl-C.
import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { PACKAGE_ROOT } from './paths';

const CLI = 'dist/cli/main.js';
const EXAMPLE = [process.execPath, 'test/workloads/example.js'];
/** With nobody to press Ctrl-C, as in a script, the demo ends by itself. */
const UNATTENDED_MS = 20_000;

function profctl(...args: string[]): void {
  execFileSync(process.execPath, [CLI, ...args], { stdio: 'inherit' });
}

function launch(...args: string[]): ChildProcess {
  return spawn(process.execPath, [CLI, ...args], { stdio: ['ignore', 'pipe', 'inherit'] });
}

async function showLive(): Promise<void> {
  const daemon = launch('serve', '--port', '0');
  const example = launch(
    'start',
    '--interval',
    '1',
    '--memory',
    '--path',
    'build/live.bin',
    '--',
    ...EXAMPLE,
    '--forever',
  );
  const end = (): void => {
    for (const child of [daemon, example]) child.kill();
  };
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, end);
  const ended = [daemon, example].map(async (child) => {
    const [status] = await once(child, 'exit');
    if (status && !child.killed) process.exitCode = status;
    end();
  });

  const attended = process.stdin.isTTY;
  if (!attended) setTimeout(end, UNATTENDED_MS).unref();
  for await (const address of daemon.stdout ? createInterface(daemon.stdout) : []) {
    const until = attended ? 'Ctrl-C ends it' : `it ends in ${UNATTENDED_MS / 1000} s`;
    console.log(`\nThe example is now running live (${until}). Open:\n${address}`);
    break;
  }
  await Promise.all(ended);
}

process.chdir(PACKAGE_ROOT);
profctl('start', '--interval', '1', '--path', 'build/demo.bin', '--', ...EXAMPLE);
profctl('parse', 'build/demo.bin', '-o', 'build/demo.folded');
profctl('parse', 'build/demo.bin', '-o', 'build/demo.svg');
profctl('report', 'build/demo.bin');
showLive();
