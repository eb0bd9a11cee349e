import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { CLI, launch, parseFolded, profctl, profctlOutput, type Running, tempDir, totalOf } from '../support/cli';

export const NODE = process.execPath;
export const IDLE = [NODE, '-e', 'console.log("idle " + process.pid + ";"); process.stdin.resume()'];
export const PATIENCE = { timeout: 60_000, interval: 50 };

/** A working folder and a folder of agents for one test. What it launches is killed, with its children, at the end. */
export function scene(agentsFolder = 'agents') {
  const cwd = tempDir();
  const agents = join(cwd, agentsFolder);
  const options = { cwd, env: { PROFCTL_RUNTIME_DIR: agents } };
  const output = (...args: string[]) => profctlOutput(args, options);
  const status = async () => JSON.parse(await output('status', '--json'));

  function spawn([command, ...args]: string[]): Running {
    const running = launch(command, args, { ...options, detached: true });
    onTestFinished(async () => {
      try {
        process.kill(-(running.child.pid as number), 'SIGKILL');
      } catch {
        // It has ended.
      }
      await running.result;
    });
    return running;
  }

  return {
    cwd,
    agents,
    options,
    output,
    status,
    spawn,
    profctl: (...args: string[]) => profctl(args, options),
    launch: (...args: string[]) => spawn([NODE, CLI, ...args]),
    run: (command: string[]) => spawn([NODE, CLI, 'run', '--', ...command]),
    states: async () => (await status()).map((agent: { state: string }) => agent.state),
    report: async () => JSON.parse(await output('report', 'sysprof.bin', '--json')),
    /** How many samples of one process have a matching frame. */
    async samplesOf(pid: number, frame: RegExp) {
      const stacks = parseFolded(await output('parse', 'sysprof.bin', '--split', 'process'));
      return totalOf(
        stacks.filter(({ frames }) => frames[0] === `process:${pid}` && frames.some((it) => frame.test(it))),
      );
    },
  };
}

/** The number in a workload's line "WORD NUMBER;". */
export async function announced(running: Running, word: string): Promise<number> {
  return Number(new RegExp(`${word} (\\d+);`).exec(await running.printed(`${word} `))?.[1]);
}

export function expectFailure(result: { status: number | null; stderr: string }, cause: string | RegExp) {
  expect(result.stderr).toMatch(/^profctl: .*\n$/);
  expect(result.stderr).toMatch(cause);
  expect(result.status).toBe(1);
}

export async function suspend(pid: number) {
  process.kill(pid, 'SIGSTOP');
  await expect.poll(() => readFileSync(`/proc/${pid}/status`, 'utf8'), PATIENCE).toMatch(/State:\sT/);
}
