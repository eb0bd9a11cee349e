import { flagsOf, wordsOfNodeOptions } from '../node-flags';
import { readProc, variableOf } from './target';

/** What a process's flags say about its inspector. */
export interface InspectorOptions {
  host: string;
  /** 0 for any free port. */
  port: number;
  opensAtStart: boolean;
  signalDisabled: boolean;
  /** A flag under which not even an open inspector can load the agent. */
  obstacle?: string;
}

const OPENING = /^--inspect(-brk|-wait)?$/;
const ADDRESS = /^--(inspect|debug)-port$/;

function addressOf(text: string): { host?: string; port?: number } {
  if (/^\d+$/.test(text)) return { port: Number(text) };
  const [, host, port] = /^(\[.*\]|[^:]*)(?::(\d+))?$/.exec(text) ?? ['', text];
  return { host: host.replace(/^\[|\]$/g, '') || undefined, port: port ? Number(port) : undefined };
}

export function readInspectorOptions(pid: number): InspectorOptions {
  const flags = [
    ...flagsOf(wordsOfNodeOptions(variableOf(pid, 'NODE_OPTIONS') ?? '')),
    ...flagsOf(readProc(pid, 'cmdline').split('\0').slice(1)),
  ];

  const options: InspectorOptions = { host: '127.0.0.1', port: 9229, opensAtStart: false, signalDisabled: false };
  for (const [name, value] of flags) {
    if (OPENING.test(name)) options.opensAtStart = true;
    if (value && (OPENING.test(name) || ADDRESS.test(name))) {
      const { host = options.host, port = options.port } = addressOf(value);
      Object.assign(options, { host, port });
    }
    if (/^--(no-)?disable-sigusr1$/.test(name)) options.signalDisabled = !name.startsWith('--no-');
    if (/^--((experimental-)?permission|no-addons)$/.test(name)) options.obstacle = name;
    // The inspector's URL would be a secret, so we could not even close it.
    if (name === '--inspect-publish-uid' && !value?.includes('http')) options.obstacle = `${name}=${value}`;
  }
  return options;
}
