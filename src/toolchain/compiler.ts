import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { ProfctlError } from '../model/errors';
import { BUILD_FOLDER, NATIVE_SOURCES } from './paths';

const COMPILE_FLAGS = [
  ...['-std=c++20', '-O2', '-fPIC', '-fno-exceptions', '-fno-rtti', '-fno-omit-frame-pointer', '-Wall'],
  ...['-fvisibility=hidden', '-fvisibility-inlines-hidden', '-ffunction-sections', '-fdata-sections'],
];
const LINK_FLAGS = [
  ...['-shared', '-pthread', '-ldl', '-lrt', '-Wl,--gc-sections'],
  // The signal handler stays installed for good, and must never run the loader's lazy binding.
  ...['-Wl,-z,nodelete', '-Wl,-z,now'],
];

/** The C++ files of one folder under native/, and how to compile them. */
export interface SourceSet {
  folder: string;
  /** Names the folder of its objects, which differs where the flags do. */
  variant: string;
  flags: string[];
  /** Files that its sources take in without the preprocessor. */
  embeds?: string[];
}

export const CORE_SOURCES: SourceSet = { folder: 'core', variant: 'core', flags: [] };

export function requireNativePlatform(): void {
  if (process.platform !== 'linux' || process.arch !== 'x64') {
    throw new ProfctlError(
      'ERR_PROFCTL_BUILD',
      `the native sampler needs Linux on x86-64, and this is ${process.platform} on ${process.arch}`,
    );
  }
}

/** Builds a shared object, compiling only what has changed. Several processes may do so at once. */
export async function buildSharedObject(output: string, sets: SourceSet[], linkFlags: string[] = []): Promise<void> {
  requireNativePlatform();
  const units = sets.flatMap(({ folder, variant, flags, embeds = [] }) =>
    sourcesIn(folder).map((source) => ({
      source: join(NATIVE_SOURCES, folder, source),
      object: join(BUILD_FOLDER, 'objects', variant, source.replace(/\.cpp$/, '.o')),
      flags,
      embeds,
    })),
  );
  const queue = units.filter(({ object, embeds }) => isOlderThan(object, [...inputsOf(object), ...embeds]));
  const compileQueue = async (): Promise<void> => {
    for (let unit = queue.shift(); unit; unit = queue.shift()) {
      const { source, object, flags } = unit;
      await produce(object, [
        ...COMPILE_FLAGS,
        ...flags,
        `-I${NATIVE_SOURCES}`,
        '-MMD',
        '-MF',
        `${object}.d`,
        '-c',
        source,
      ]);
    }
  };
  const workers = Array.from({ length: Math.min(availableParallelism(), 8) }, compileQueue);
  await Promise.all(workers).finally(() => {
    // After a failure, the next guest's build must not meet a compiler that still writes a shared object file.
    queue.length = 0;
    return Promise.allSettled(workers);
  });

  const objects = units.map(({ object }) => object);
  if (isOlderThan(output, objects)) await produce(output, [...objects, ...LINK_FLAGS, ...linkFlags]);
}

function sourcesIn(folder: string): string[] {
  const names = readdirSync(join(NATIVE_SOURCES, folder), { recursive: true, encoding: 'utf8' });
  return names.filter((name) => name.endsWith('.cpp')).sort();
}

/** What the compiler listed, in make's syntax, when it last built the object. */
function inputsOf(object: string): string[] {
  const list = `${object}.d`;
  if (!existsSync(list)) return [list];
  const words =
    readFileSync(list, 'utf8')
      .replaceAll('\\\n', ' ')
      .match(/(\\.|\S)+/g) ?? [];
  return words.slice(1).map((word) => word.replace(/\\(.)/g, '$1'));
}

function isOlderThan(output: string, inputs: string[]): boolean {
  const changed = (path: string): number | undefined => statSync(path, { throwIfNoEntry: false })?.mtimeMs;
  const built = changed(output);
  return built === undefined || inputs.some((input) => (changed(input) ?? Infinity) > built);
}

/** The output appears whole or not at all, and a process that has the old one loaded keeps it. */
async function produce(output: string, args: string[]): Promise<void> {
  const compiler = process.env.CXX || 'c++';
  const partial = `${output}.${process.pid}.partial`;
  mkdirSync(dirname(output), { recursive: true });
  try {
    const { stderr } = await promisify(execFile)(compiler, [...args, '-o', partial], { maxBuffer: 1 << 26 });
    process.stderr.write(stderr);
  } catch (cause) {
    const { code, stderr } = cause as { code?: unknown; stderr?: string };
    const reason = code === 'ENOENT' ? `${compiler} was not found` : (/.*error.*/.exec(stderr ?? '')?.[0] ?? stderr);
    throw new ProfctlError(
      'ERR_PROFCTL_BUILD',
      `cannot build the native sampler: ${reason}; it needs g++ 11 or later`,
      {
        cause,
      },
    );
  }
  renameSync(partial, output);
}
