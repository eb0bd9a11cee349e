// Loaded through NODE_OPTIONS into every thread of every Node process under `profctl start` and `profctl run`.
// Under Node's permission model this may be the only file of ours that can be read, so it imports none.

function load(): string {
  if (process.env.PROFCTL_NO_INLINE === '1' && require('./this-thread').isMainThread) {
    // NODE_OPTIONS refuses these flags. They hold for the whole process, and Node 20 to 26 know both.
    const v8: typeof import('node:v8') = require('node:v8');
    v8.setFlagsFromString('--no-turbo-inlining --no-maglev-inlining');
  }
  const { guardLaunches }: typeof import('./permission/guard') = require('./permission/guard');
  guardLaunches();
  return agent().loadAgent(true);
}

function agent(): typeof import('./agent') {
  return require('./agent');
}

function isPermitted(): boolean {
  try {
    const { loadAddon }: typeof import('./addon') = require('./addon');
    loadAddon();
    return true;
  } catch {
    return false;
  }
}

/** Also keeps the agent from the workers and children of this thread, which would only repeat the line. */
function stayOut(): void {
  const inherited = process.env.NODE_OPTIONS ?? '';
  const rest = inherited.replaceAll(`--require "${__filename.replace(/["\\]/g, '\\$&')}"`, '').trim();
  if (rest === inherited.trim()) return;
  if (rest) process.env.NODE_OPTIONS = rest;
  else delete process.env.NODE_OPTIONS;
  const who = `${require('node:worker_threads').isMainThread ? '' : 'a worker of '}process ${process.pid}`;
  const remedy = `it needs --allow-addons and --allow-fs-read=${require('node:path').join(__dirname, '../../*')}`;
  try {
    require('node:fs').writeSync(
      2,
      `profctl: ${who} runs unprofiled: Node's permission model keeps the agent out; ${remedy}\n`,
    );
  } catch {
    // Stderr is closed or full.
  }
}

/** Has `profctl start` leave the exit status alone, even if it finds no recording. The native agent asks by itself. */
function greetLauncher(launch: string | undefined): void {
  const pid = Number(/(?:^|&)launcherPid=([1-9]\d*)/.exec(launch ?? '')?.[1]);
  try {
    if (pid) process.kill(pid, 'SIGURG');
  } catch {
    // It has ended, or is another user's.
  }
}

const launch = process.env.PROFCTL_START;
const isKeptOut = process.permission && !isPermitted();
if (isKeptOut) stayOut();
else agent().printProblem(load());
if (isKeptOut || !require('./shared').shared.addonPath) greetLauncher(launch);
