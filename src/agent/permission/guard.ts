// Under Node's permission model, a `--require` that may not be read ends the program before any code can catch the
// error. So whoever starts such a process or worker takes the agent's `--require` out of its environment.
import type { WorkerOptions } from 'node:worker_threads';
import { quietly } from '../quietly';

type Spawn = (...parameters: unknown[]) => unknown;
type Binding = (name: string) => { spawn?: Spawn; Process?: { prototype: { spawn?: Spawn } } };

const [major, minor] = process.versions.node.split('.').map(Number);
/** Later versions let a program read what `--require` names, and preload.ts then stays out by itself. */
export const DENIES_PRELOADS: boolean = major < 22 || major === 23 || minor < ({ 22: 17, 24: 2 }[major] ?? 0);

const exemption = (): typeof import('./exemption') => require('./exemption');
let guarding = false;

/** Looks at each process and worker that this thread starts from now on. It loads none of Node's modules. */
export function guardLaunches(): void {
  if (guarding) return;
  guarding = true;
  quietly(() => {
    // --pending-deprecation wraps it in a function that warns, and that inherits from the original.
    const given = (process as unknown as { binding: Binding }).binding;
    const binding: Binding = given.name === 'deprecated' ? Object.getPrototypeOf(given) : given;
    guardSpawn(binding('spawn_sync'));
    guardSpawn(binding('process_wrap').Process?.prototype);
  });
  if (DENIES_PRELOADS) quietly(() => onceLoaded('worker_threads', guardWorkers));
}

function guardSpawn(owner: { spawn?: Spawn } | undefined): void {
  const original = owner?.spawn;
  if (!owner || typeof original !== 'function') return;
  owner.spawn = function spawn(...parameters: unknown[]): unknown {
    quietly(() => {
      // From Node 24 on, a process's handle takes these one by one.
      const [file, args, cwd, envPairs] = parameters;
      exemption().exemptProcess(typeof file === 'string' ? { file, args, cwd, envPairs } : file);
    });
    return original.apply(this, parameters);
  };
}

function guardWorkers(): void {
  const threads: typeof import('node:worker_threads') = require('node:worker_threads');
  const guarded = new Proxy(threads.Worker, {
    construct(Worker, parameters: [unknown, WorkerOptions?], derived) {
      quietly(() => {
        const env = parameters[1] && exemption().exemptWorker(parameters[1]);
        if (env) parameters[1] = { ...parameters[1], env };
      });
      return Reflect.construct(Worker, parameters, derived);
    },
  });
  threads.Worker = threads.Worker.prototype.constructor = guarded;
}

/** Node appends each of its modules to a list once it has run, before anybody is given its exports. */
function onceLoaded(name: string, loaded: () => void): void {
  const list = (process as unknown as { moduleLoadList: string[] }).moduleLoadList;
  const entry = `NativeModule ${name}`;
  if (list.includes(entry)) {
    loaded();
    return;
  }
  const original = Object.getPrototypeOf(list);
  const set = (target: object, key: PropertyKey, value: unknown, receiver: unknown): boolean => {
    const done = Reflect.set(target, key, value, receiver);
    if (value !== entry) return done;
    Object.setPrototypeOf(list, original);
    quietly(loaded);
    return done;
  };
  Object.setPrototypeOf(list, new Proxy(Object.create(original), { set }));
}
