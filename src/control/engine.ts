import { ProfctlError } from '../model/errors';
import { parseChoice } from '../model/options';
import { ensureAddon } from '../toolchain/addon';
import { hasAddon } from '../toolchain/loadable';

export type Engine = 'native' | 'portable';

export interface EngineChoice {
  /** Null if none can run. */
  engine: Engine | null;
  /** One line: why, and how to get a better engine if there is one. */
  reason: string;
}

export const isNativePlatform: boolean = process.platform === 'linux' && process.arch === 'x64';

/** The engine that a flag or PROFCTL_ENGINE forces, if any. */
export function forcedEngine(given: string | undefined = process.env.PROFCTL_ENGINE || undefined): Engine | undefined {
  return given === undefined ? undefined : parseChoice<Engine>('engine', given, ['native', 'portable']);
}

/** What passes `--engine` on to a command's agents. */
export function engineVariables(flag: string | undefined): NodeJS.ProcessEnv {
  const engine = forcedEngine(flag);
  return engine ? { PROFCTL_ENGINE: engine } : {};
}

/** The engine that a program gets on this Node. It builds nothing. */
export function chooseEngine(forced: Engine | undefined = forcedEngine()): EngineChoice {
  const native = forced === 'portable' ? 'the portable engine was asked for' : nativeObstacle();
  if (!native) return { engine: 'native', reason: `the native sampler is built for Node ${process.versions.node}` };
  if (forced === 'native') return { engine: null, reason: `the native engine was asked for, but ${native}` };
  const portable = portableObstacle();
  return portable ? { engine: null, reason: `${native}; ${portable}` } : { engine: 'portable', reason: native };
}

/** Builds the native sampler if it is wanted. Rejects if a forced engine cannot run; else resolves with why none can. */
export async function ensureEngine(
  forced: Engine | undefined,
  warn: (message: string) => void,
): Promise<Error | undefined> {
  const failure = forced === 'portable' ? undefined : await ensureAddon().catch((error: Error) => error);
  if (!failure && forced !== 'portable') return undefined;
  if (failure && forced)
    throw new ProfctlError('ERR_PROFCTL_NO_ADDON', `the native engine cannot run: ${failure.message}`);
  const obstacle = portableObstacle();
  if (obstacle && forced) throw new ProfctlError('ERR_PROFCTL_NO_ADDON', obstacle);
  if (obstacle) return failure || undefined;
  if (failure) warn(`Node.js gets the portable engine, with JavaScript frames only: ${failure.message}`);
  return undefined;
}

function nativeObstacle(): string | undefined {
  const { platform, arch, versions } = process;
  if (!isNativePlatform) return `the native sampler needs Linux x86-64, not ${platform} ${arch}`;
  if (hasAddon()) return undefined;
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
