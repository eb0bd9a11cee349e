import { existsSync } from 'node:fs';
import { parseChoice } from '../model/options';
import { addonPath } from '../toolchain/paths';

export type Engine = 'native' | 'portable';

export interface EngineChoice {
  /** Null if none can run. */
  engine: Engine | null;
  /** One line: why, and how to get a better engine if there is one. */
  reason: string;
}

/** The engine that a flag or PROFCTL_ENGINE forces, if any. */
export function forcedEngine(given: string | undefined = process.env.PROFCTL_ENGINE || undefined): Engine | undefined {
  return given === undefined ? undefined : parseChoice<Engine>('engine', given, ['native', 'portable']);
}

/** The engine that a program gets on this Node. It builds nothing. */
export function chooseEngine(forced: Engine | undefined = forcedEngine()): EngineChoice {
  const native = forced === 'portable' ? 'the portable engine was asked for' : nativeObstacle();
  if (!native) return { engine: 'native', reason: `the native sampler is built for Node ${process.versions.node}` };
  if (forced === 'native') return { engine: null, reason: `the native engine was asked for, but ${native}` };
  const portable = portableObstacle();
  return portable ? { engine: null, reason: `${native}; ${portable}` } : { engine: 'portable', reason: native };
}

function nativeObstacle(): string | undefined {
  const { platform, arch, versions } = process;
  if (platform !== 'linux' || arch !== 'x64') return `the native sampler needs Linux x86-64, not ${platform} ${arch}`;
  if (existsSync(addonPath())) return undefined;
  return `the native sampler is not built for Node ${versions.node}; run "npm rebuild profctl" with a C++ compiler`;
}

/** Why the portable engine cannot run on this Node; undefined if it can. */
export function portableObstacle(): string | undefined {
  try {
    require('@datadog/pprof/out/src/time-profiler-bindings');
    return undefined;
  } catch {
    return `the portable engine needs @datadog/pprof, which is missing or has no binary for Node ${process.versions.node}; install profctl with its optional dependencies`;
  }
}
