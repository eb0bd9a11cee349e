import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, openSync, readdirSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { ProfctlError } from '../../model/errors';
import { LOCK_PREFIX } from './layout';

/**
 * The lock is a listening socket, which dies with its process and is seen across containers. Each daemon makes its own
 * before it looks for others, so two that start together cannot both win. Returns the function that unlocks.
 */
export async function lockStore(root: string): Promise<() => void> {
  const descriptor = openSync(root, 'r');
  // A socket's path may have only 107 bytes.
  const folder = `/proc/self/fd/${descriptor}`;
  const own = LOCK_PREFIX + randomBytes(8).toString('hex');
  const server = createServer((socket) => socket.destroy()).unref();
  const unlock = (): void => {
    server.close();
    closeSync(descriptor);
  };
  try {
    await once(server.listen(`${folder}/${own}`), 'listening');
    for (const entry of readdirSync(root, { withFileTypes: true })) {
      if (!entry.isSocket() || !entry.name.startsWith(LOCK_PREFIX) || entry.name === own) continue;
      if (await isHeld(`${folder}/${entry.name}`)) {
        const remedy = 'stop it, or give --store another folder';
        throw new ProfctlError(
          'ERR_PROFCTL_STORE_IN_USE',
          `another profctl serve is using the store ${root}; ${remedy}`,
        );
      }
      rmSync(`${folder}/${entry.name}`, { force: true });
    }
  } catch (error) {
    unlock();
    throw error;
  }
  return unlock;
}

async function isHeld(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, 'connect');
    return true;
  } catch (error) {
    return !['ECONNREFUSED', 'ENOENT'].includes((error as NodeJS.ErrnoException).code ?? '');
  } finally {
    socket.destroy();
  }
}
