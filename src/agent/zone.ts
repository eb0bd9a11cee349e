import { ProfctlError } from '../model/errors';
import { shared } from './shared';
import { CURRENT_CELL, type ZonePath, ZoneTree } from './zone-tree';

/** A stack of names, one per thread, which every sample carries. */
export interface Zone {
  push(name: string): void;
  /** Removes the innermost zone and returns its name. Throws `ERR_PROFCTL_NO_ZONE` if none is open. */
  pop(): string;
  /** The innermost zone's name. */
  get(): string | undefined;
  /** Removes every zone. */
  flush(): void;
  /** Calls `fn` in a zone that follows it through await, timers and callbacks, and returns its result. */
  run<Result>(name: string, fn: () => Result): Result;
}

const TASK_ZONE = Symbol('profctl.zone');
type Resource = { [TASK_ZONE]?: ZonePath };

const tree = new ZoneTree();
const { cells, root } = tree;

/** Work that stems from `run` is a task, with a stack of its own. All other code shares the thread's stack. */
const state = { current: root, inTask: false, threadStack: root, tracking: false };

function setCurrent(path: ZonePath): void {
  state.current = path;
  cells[CURRENT_CELL] = path.id;
  tree.listener?.enterZone?.(path.id);
}

function childOf(parent: ZonePath, name: string): ZonePath {
  return tree.find(parent, name) ?? tree.add(parent, checkName(name));
}

function checkName(name: unknown): string {
  if (typeof name === 'string') return name;
  throw new ProfctlError('ERR_PROFCTL_INVALID_OPTION', `invalid zone name of type ${typeof name}; give a string`);
}

/** Moves to a task's stack, or with undefined to the thread's. Returns the argument that moves back. */
function switchTo(task: ZonePath | undefined): ZonePath | undefined {
  const previous = state.inTask ? state.current : undefined;
  if (!state.inTask) state.threadStack = state.current;
  state.inTask = task !== undefined;
  setCurrent(task ?? state.threadStack);
  return previous;
}

/** AsyncLocalStorage would not do: it does not tell when a task resumes, and the signal handler cannot ask it. */
function trackTasks(): void {
  const { createHook, executionAsyncResource }: typeof import('node:async_hooks') = require('node:async_hooks');
  const interrupted: (ZonePath | undefined)[] = [];
  state.tracking = true;
  createHook({
    init(_id: number, _type: string, _trigger: number, resource: Resource): void {
      if (state.inTask) resource[TASK_ZONE] = state.current;
      else if (resource[TASK_ZONE]) resource[TASK_ZONE] = undefined;
    },
    before: () => void interrupted.push(switchTo((executionAsyncResource() as Resource)[TASK_ZONE])),
    after: () => void switchTo(interrupted.pop()),
  }).enable();
}

const api: Zone = {
  push: (name) => setCurrent(childOf(state.current, name)),
  pop() {
    const { parent, name } = state.current;
    if (parent === undefined) throw new ProfctlError('ERR_PROFCTL_NO_ZONE', 'no zone is open; push before each pop');
    setCurrent(parent);
    return name;
  },
  get: () => (state.current === root ? undefined : state.current.name),
  flush: () => setCurrent(root),
  run(name, fn) {
    if (typeof fn !== 'function') {
      throw new ProfctlError('ERR_PROFCTL_INVALID_OPTION', 'zone.run needs a function after the name');
    }
    if (!state.tracking) trackTasks();
    const previous = switchTo(childOf(state.current, name));
    try {
      return fn();
    } finally {
      switchTo(previous);
    }
  },
};

if (!shared.zones) {
  shared.zones = { api, connect: (addon) => tree.connect(addon) };
  if (shared.addon) tree.connect(shared.addon);
}

export const zone = shared.zones.api as Zone;
