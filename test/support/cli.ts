import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, onTestFinished } from 'vitest';

export { type FoldedStack, parseFolded, shareOf, totalOf } from './folded';

export const ROOT = resolve(import.meta.dirname, '../..');
export const CLI = join(ROOT, 'dist/cli/main.js');

// Each test file loads this module anew. With a folder of its own, it never finds or commands anybody else's agents.
const runtimeDir = mkdtempSync(join(tmpdir(), 'profctl-agents-'));
process.env.PROFCTL_RUNTIME_DIR = runtimeDir;
afterAll(() => rmSync(runtimeDir, { recursive: true, force: true }));

export interface RunOptions {
  cwd?: string;
  /** Added to this process's environment. */
  env?: NodeJS.ProcessEnv;
  input?: string | Uint8Array;
  /** Gives the process a group of its own, which `process.kill(-pid)` reaches. */
  detached?: boolean;
}

export interface Result {
  status: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stderr: string;
}

export interface Running {
  child: ChildProcessWithoutNullStreams;
  result: Promise<Result>;
  /** Resolves, with all of stdout so far, once that holds `text`. */
  printed(text: string): Promise<string>;
}

export const workload = (name: string) => join(ROOT, 'test/workloads', name);

/** A new folder that is removed when the calling test ends. */
export function tempDir(): string {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'profctl-test-')));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

export function launch(command: string, args: string[], options: RunOptions = {}): Running {
  const { cwd, env, input, detached } = options;
  const child = spawn(command, args, { cwd, detached, env: { ...process.env, ...env } });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  // A command may exit without reading its input.
  child.stdin.on('error', () => {});
  if (input !== undefined) child.stdin.end(input);

  const result = new Promise<Result>((done, fail) => {
    child.on('error', fail).on('close', (status, signal) => done({ status, signal, ...output }));
  });
  const printed = (text: string) =>
    new Promise<string>((done, fail) => {
      const check = () => {
        if (!output.stdout.includes(text)) return;
        child.stdout.off('data', check);
        done(output.stdout);
      };
      child.stdout.on('data', check);
      check();
      result.then(() => fail(new Error(`ended without printing "${text}": ${output.stderr}`)), fail);
    });
  return { child, result, printed };
}

export const run = (command: string, args: string[], options: RunOptions = {}) =>
  launch(command, args, { input: '', ...options }).result;

/** Starts the built command and leaves it running, with its stdin open. */
export const launchProfctl = (args: string[], options?: RunOptions) =>
  launch(process.execPath, [CLI, ...args], options);

/** Runs the built command to its end. */
export const profctl = (args: string[], options?: RunOptions) => run(process.execPath, [CLI, ...args], options);

/** Runs the built command and returns its stdout; throws unless it succeeds. */
export async function profctlOutput(args: string[], options?: RunOptions): Promise<string> {
  const { status, signal, stdout, stderr } = await profctl(args, options);
  if (status !== 0) throw new Error(`profctl ${args.join(' ')} ended with ${signal ?? status}: ${stderr}`);
  return stdout;
}
