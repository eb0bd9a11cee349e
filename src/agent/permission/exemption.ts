// Takes the agent out of the environment of a process or worker that would not be allowed to read it.
import { writeSync } from 'node:fs';
import { basename } from 'node:path';
import type { WorkerOptions } from 'node:worker_threads';
import { PRELOAD_OPTION } from '../../control/preload-option';
import { commandDeniesAgent, flagsDenyAgent } from './denial';

const VARIABLE = 'NODE_OPTIONS=';

/** What Node hands to libuv. */
interface Launch {
  file: string;
  args: string[];
  cwd?: string;
  envPairs: string[];
}

/** How many processes and workers this thread has started without the agent. */
export let exemptions = 0;

/** Changes `envPairs`, which Node has made for this launch alone. */
export function exemptProcess(launch: unknown): void {
  const { file, args, cwd, envPairs } = launch as Launch;
  const at = envPairs.findIndex((pair) => pair.startsWith(VARIABLE));
  if (at < 0 || !envPairs[at].includes(PRELOAD_OPTION)) return;
  const nodeOptions = withoutPreload(envPairs[at].slice(VARIABLE.length));
  const variable = (name: string): string | undefined =>
    envPairs.find((pair) => pair.startsWith(`${name}=`))?.slice(name.length + 1);
  if (!commandDeniesAgent({ file, args: args.slice(1), cwd: cwd || '.', variable, nodeOptions })) return;
  envPairs.splice(at, 1, ...(nodeOptions ? [VARIABLE + nodeOptions] : []));
  tell(`"${basename(file)}"`, [nodeOptions, ...args].join(' '));
}

/** The environment that the worker needs in place of its own, if any. */
export function exemptWorker({ env, execArgv }: WorkerOptions): NodeJS.ProcessEnv | undefined {
  // Only then does a worker read NODE_OPTIONS anew.
  if (typeof env === 'symbol' || !(env || execArgv)) return undefined;
  const { NODE_OPTIONS: inherited, ...rest } = env ?? process.env;
  if (!inherited?.includes(PRELOAD_OPTION)) return undefined;
  const nodeOptions = withoutPreload(inherited);
  if (!flagsDenyAgent(nodeOptions, execArgv ?? [], '.')) return undefined;
  tell(`a worker of process ${process.pid}`, [nodeOptions, execArgv].join(' '));
  return { ...rest, ...(nodeOptions && { NODE_OPTIONS: nodeOptions }) };
}

const withoutPreload = (nodeOptions: string): string => nodeOptions.replaceAll(PRELOAD_OPTION, '').trim();

function tell(who: string, flags: string): void {
  exemptions++;
  const { PACKAGE_ROOT }: typeof import('../../toolchain/paths') = require('../../toolchain/paths');
  const remedy = `it needs --allow-addons and --allow-fs-read=${PACKAGE_ROOT}/*`;
  const cause = flags.includes('--experimental-policy')
    ? '--experimental-policy keeps the agent out'
    : `Node's permission model keeps the agent out; ${remedy}`;
  try {
    writeSync(2, `profctl: ${who} runs unprofiled: ${cause}\n`);
  } catch {
    // Stderr is closed or full.
  }
}
