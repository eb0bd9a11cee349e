/** What native/v8/addon.cpp exports to each thread, and what portable/engine.ts stands in for. */
export interface Addon {
  join(threadName: string, runtimeVersion: string, command: string): void;
  /** Starts the control socket, once per process. Returns a one-line problem, or "". */
  listen(): string;
  request(message: string): string;
  /** `cells[0]` is the thread's current zone, and `cells[1]` counts the pushes past the limit. */
  useZones(cells: Int32Array): void;
  defineZone(id: number, parentId: number, name: string): void;
  /** Only the portable engine has this, since it cannot read the cells when it samples. */
  enterZone?(id: number): void;
}

/**
 * One per thread, shared by every copy of profctl in the process, whatever its version: the first to need a field fills
 * it. Fields may be added, but never changed.
 */
export interface SharedAgent {
  addon?: Addon;
  addonPath?: string;
  /** `api` is the public `zone`; `connect` hands its state to an addon that arrives later. */
  zones?: { api: unknown; connect(addon: Addon): void };
  reachesAllThreads?: boolean;
}

export const SHARED_KEY = 'profctl.agent';

/** `joinThread` and this are sent to workers as text, so they may refer to nothing but their arguments and globals. */
export function sharedAgent(key: string): SharedAgent {
  const symbol = Symbol.for(key);
  if (!(symbol in globalThis)) Object.defineProperty(globalThis, symbol, { value: {} });
  return (globalThis as unknown as Record<symbol, SharedAgent>)[symbol];
}

/** Loads the native sampler, and makes this thread's JavaScript and zones known to it. */
export function joinThread(agent: SharedAgent, addonPath: string, threadName: string, command: string): Addon {
  if (agent.addon) return agent.addon;
  const loaded = { exports: {} as Addon };
  process.dlopen(loaded, addonPath);
  agent.addon = loaded.exports;
  agent.addonPath = addonPath;
  agent.addon.join(threadName, process.versions.node, command);
  agent.zones?.connect(agent.addon);
  return agent.addon;
}

export const shared = sharedAgent(SHARED_KEY);
