import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { type FoldedStack, launchProfctl, parseFolded, profctlOutput, tempDir, workload } from './cli';

export interface RecordOptions {
  /** For `profctl start`. The interval is 1 ms unless they say otherwise. */
  flags?: string[];
  /** A command that runs the program. */
  wrapper?: string[];
  env?: NodeJS.ProcessEnv;
}

/** Starts profiling a command, in a folder of its own. */
function startCommand(program: string[], { flags = [], wrapper = [], env }: RecordOptions = {}) {
  const dir = tempDir();
  const path = join(dir, 'sysprof.bin');
  const command = [...wrapper, ...program];
  const running = launchProfctl(['start', '--interval', '1', ...flags, '--', ...command], { cwd: dir, env });

  const stacks = async (...parseFlags: string[]) => parseFolded(await profctlOutput(['parse', path, ...parseFlags]));
  return {
    running,
    dir,
    path,
    stacks,
    /** The stacks of the thread that runs the guest. */
    mainStacks: async (...parseFlags: string[]) =>
      below('thread:main', await stacks('--split', 'thread', ...parseFlags)),
    report: async () => JSON.parse(await profctlOutput(['report', path, '--json'])),
  };
}

/** Profiles a command to its end, which must be a success. */
export async function recordCommand(program: string[], options?: RecordOptions) {
  const recording = startCommand(program, options);
  const { status, signal, stdout, stderr } = await recording.running.result;
  expect(signal ?? status, stderr).toBe(0);
  return { ...recording, stdout, stderr };
}

export const startRecording = (nodeArgs: string[], options?: RecordOptions) =>
  startCommand([process.execPath, ...nodeArgs], options);

export const record = (nodeArgs: string[], options?: RecordOptions) =>
  recordCommand([process.execPath, ...nodeArgs], options);

/** The stacks under one of the root frames that `--split` adds, without it. */
export const below = (root: string, stacks: FoldedStack[]) =>
  stacks.filter(({ frames }) => frames[0] === root).map(({ frames, count }) => ({ frames: frames.slice(1), count }));

export const holding = (stacks: FoldedStack[], pattern: RegExp) =>
  stacks.filter(({ frames }) => frames.some((frame) => pattern.test(frame)));

/** Matches a JavaScript function's frame. */
export const js = (name: string) => new RegExp(`^${name} \\(.+\\)`);

/** Tests for frames that match in this order from the root, with any others between them. */
export const inOrder =
  (...patterns: RegExp[]) =>
  (frames: string[]) =>
    frames.reduce((found, frame) => found + Number(patterns[found]?.test(frame) ?? false), 0) === patterns.length;

/** Tests for frames that match in this order, with none between them. */
export const adjacent =
  (...patterns: RegExp[]) =>
  (frames: string[]) =>
    frames.some((_, start) => patterns.every((pattern, index) => pattern.test(frames[start + index] ?? '')));

/** Where libc has its symbols, they name the start of a thread. */
export const reachesRoot = (frames: string[]) => /^(_start|_*clone3?|\[thread start\])$/.test(frames[0]);

/** Matches the frame of a workload's function at the line that holds `text`: by default, its definition. */
export function frameAt(name: string, file: string, text = `function ${name}(`) {
  const lines = readFileSync(workload(file), 'utf8').split('\n');
  return new RegExp(`^${name} \\(.*${file}:${lines.findIndex((line) => line.includes(text)) + 1}\\)`);
}
