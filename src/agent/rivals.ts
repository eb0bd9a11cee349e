// Tells the portable engine when the program wants something of which there is only one: SIGPROF, the time profiler of
// @datadog/pprof, or V8's heap sampler. It lies outside portable/, whose frames and callees are left out of profiles.
import { quietly } from './quietly';

type Undo = () => void;
type Method = (...parameters: unknown[]) => unknown;
/** May return a function to call after the method. */
type Observer = (self: unknown, parameters: unknown[]) => unknown;

/** What the addon of @datadog/pprof exports. Google's pprof has the same `heapProfiler`. */
interface PprofAddon {
  TimeProfiler?: { prototype: { v8ProfilerStuckEventLoopDetected?: unknown } };
  heapProfiler?: object;
}

const TIME_MODULE = /@datadog[/\\]pprof[/\\]out[/\\]src[/\\]time-profiler\.js$/;
const SIGNAL_LISTENER = 'the signal SIGPROF';
export const TIME_PROFILER = 'the time profiler of @datadog/pprof';

/** What keeps us from sampling CPU time now, if anything. */
export function cpuRival(): string | undefined {
  if (process.listenerCount('SIGPROF') > 0) return SIGNAL_LISTENER;
  const modules = Object.keys(require.cache).filter((path) => TIME_MODULE.test(path));
  return modules.some((path) => require.cache[path]?.exports.isStarted?.()) ? TIME_PROFILER : undefined;
}

/** Calls `giveWay` just before the program takes SIGPROF, or starts a time profiler other than `ours`. */
export function watchCpuRivals(ours: unknown, giveWay: (rival: string) => void): Undo {
  const onListener = (event: string | symbol): void => {
    if (event === 'SIGPROF') giveWay(SIGNAL_LISTENER);
  };
  // First, since Node's own listener installs the signal's handler.
  (process as NodeJS.EventEmitter).prependListener('newListener', onListener);
  const undo = watchAddons(({ TimeProfiler }) => {
    if (!TimeProfiler?.prototype.v8ProfilerStuckEventLoopDetected) return undefined;
    return observe(TimeProfiler.prototype, 'start', (self) => self !== ours && giveWay(TIME_PROFILER));
  });
  return () => {
    process.off('newListener', onListener);
    undo();
  };
}

/** Calls `giveWay` just before the program starts V8's heap sampler. */
export function watchHeapRivals(giveWay: (rival: string) => void): Undo {
  const undos = [
    watchAddons(({ heapProfiler }) =>
      observe(heapProfiler, 'startSamplingHeapProfiler', () => giveWay("V8's heap sampler, through pprof")),
    ),
  ];
  quietly(() => {
    // The second keeps the first's method as it was when it loaded.
    for (const { Session } of [require('node:inspector'), require('node:inspector/promises')]) {
      const onPost: Observer = (_, [method]) =>
        method === 'HeapProfiler.startSampling' && giveWay("V8's heap sampler, through the inspector");
      undos.push(observe(Session.prototype, 'post', onPost));
    }
  });
  return () => {
    for (const undo of undos) undo();
  };
}

/** A debugger's requests cannot be seen. */
export function hasDebuggerPort(): boolean {
  try {
    return require('node:inspector').url() !== undefined;
  } catch {
    return false;
  }
}

/** The program may have copies of its own, now or later. */
function watchAddons(watch: (addon: PprofAddon) => Undo | undefined): Undo {
  const undos: (Undo | undefined)[] = [];
  const add = (path: unknown, loaded: unknown): void => {
    if (/pprof.*\.node$/.test(String(path))) quietly(() => undos.push(watch((loaded as NodeJS.Module).exports)));
  };
  for (const [path, loaded] of Object.entries(require.cache)) add(path, loaded);
  undos.push(
    observe(
      process,
      'dlopen',
      (_, [loaded, path]) =>
        () =>
          add(path, loaded),
    ),
  );
  return () => {
    for (const undo of undos) undo?.();
  };
}

/** By the function that stands in for the method. Two recordings share one, so that either can end first. */
const observed = new WeakMap<Method, { original: Method; observers: Set<Observer> }>();

function observe(owner: object | undefined, name: string, observer: Observer): Undo {
  const methods = owner as Record<string, Method> | undefined;
  if (!methods || typeof methods[name] !== 'function') return () => {};
  const standIn = observed.has(methods[name]) ? methods[name] : standInFor(methods[name]);
  const { original, observers } = observed.get(standIn) as { original: Method; observers: Set<Observer> };
  observers.add(observer);
  Reflect.set(methods, name, standIn);
  return () => {
    observers.delete(observer);
    // If the program has wrapped it in turn, it stays, and only passes calls on.
    if (observers.size === 0 && methods[name] === standIn) Reflect.set(methods, name, original);
  };
}

function standInFor(original: Method): Method {
  const observers = new Set<Observer>();
  const standIn = new Proxy(original, {
    apply(method, self, parameters) {
      const afterwards: unknown[] = [];
      for (const observer of [...observers]) quietly(() => afterwards.push(observer(self, parameters)));
      const result = Reflect.apply(method, self, parameters);
      for (const after of afterwards) if (typeof after === 'function') quietly(() => after());
      return result;
    },
  });
  observed.set(standIn, { original, observers });
  return standIn;
}
