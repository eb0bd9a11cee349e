import { randomBytes } from 'node:crypto';
import { linkSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { privateFolder } from '../control/runtime-folders';
import { systemError } from '../control/system-error';
import { ProfctlError } from '../model/errors';

const CODE = 'ERR_PROFCTL_TOKEN';

/** The token outlives the daemon, so that an open page can connect to the next one. */
export function loadToken(): string {
  const path = join(privateFolder('daemon'), 'token');
  const draft = `${path}.${process.pid}`;
  let token: string;
  try {
    writeFileSync(draft, randomBytes(16).toString('hex'), { mode: 0o600 });
    publish(draft, path);
    token = readFileSync(path, 'utf8');
  } catch (cause) {
    throw systemError(CODE, `keep the token in ${path}`, cause, 'check PROFCTL_RUNTIME_DIR');
  } finally {
    rmSync(draft, { force: true });
  }
  if (/^[0-9a-f]{32}$/.test(token)) return token;
  throw new ProfctlError(CODE, `${path} does not hold a token; remove it to get a new one`);
}

/** A link appears whole or not at all, so daemons that start together agree. */
function publish(draft: string, path: string): void {
  try {
    linkSync(draft, path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  }
}
