import { execFileSync } from 'node:child_process';
import { constants, openSync, readSync, statSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { announced, NODE, PATIENCE, type scene } from '../control/support';
import { workload } from '../support/cli';

type Scene = ReturnType<typeof scene>;

/** Launches a program whose recording grows fast. `verb` is what comes before it on the command line. */
export async function busyTarget(where: Scene, ...verb: string[]) {
  const running = where.launch(...verb, NODE, workload('random-stacks.js'));
  const pid = await announced(running, 'ready');
  return {
    ...running,
    pid,
    /** Waits until it has used that many more tenths of a second of CPU time. */
    async works(rounds: number) {
      const done = (await running.printed('ready')).split('worked').length - 1;
      await running.printed(`worked ${done + rounds};`);
    },
    /** Lets it end, which it must do as it would unprofiled. */
    async finish() {
      running.child.stdin.end();
      const result = await running.result;
      expect(result, result.stderr).toMatchObject({ status: 0, stdout: expect.stringMatching(/finished\n$/) });
      return result;
    },
  };
}

/** Makes a named pipe, and opens it without reading. */
export function namedPipe({ cwd }: Scene, name: string) {
  const path = join(cwd, name);
  execFileSync('mkfifo', [path]);
  return openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
}

/** Reads a pipe just often enough that its writer does not give up. The result reads the rest at full speed. */
export function trickle(fd: number) {
  const pieces: Buffer[] = [];
  const timer = setInterval(() => {
    const piece = Buffer.alloc(8192);
    try {
      pieces.push(piece.subarray(0, readSync(fd, piece)));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
    }
  }, 1000);
  onTestFinished(() => clearInterval(timer));
  return async () => {
    clearInterval(timer);
    return Buffer.concat([...pieces, ...(await new Socket({ fd, writable: false }).toArray())]);
  };
}

export async function growsBy(path: string, bytes: number) {
  const { size } = statSync(path);
  await expect.poll(() => statSync(path).size, PATIENCE).toBeGreaterThan(size + bytes);
}
