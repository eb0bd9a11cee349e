import { lstatSync, mkdirSync, readdirSync, type Stats } from 'node:fs';
import { join, resolve } from 'node:path';
import { ProfctlError } from '../model/errors';
import { systemError } from './system-error';

const UNSAFE_FOLDER = 'ERR_PROFCTL_RUNTIME_DIR';
const REMEDY = 'remove it, or set PROFCTL_RUNTIME_DIR to a private folder';

export interface RuntimeFolders {
  /** They exist, and only their owner can put a socket there. */
  folders: string[];
  /** Why other users' folders were left out. */
  warnings: string[];
}

/** Where this user's agents listen and, for root, everybody's. Throws if this user's own folder is unsafe. */
export function runtimeFolders(env: NodeJS.ProcessEnv = process.env, parent = '/tmp'): RuntimeFolders {
  const uid = process.geteuid?.() ?? 0;
  const chosen = env.PROFCTL_RUNTIME_DIR;
  const own = chosen ? resolve(chosen) : join(parent, `profctl-${uid}`);
  // Root may name the folder of any user.
  const folders = existsSafely(own, chosen && uid === 0 ? undefined : uid) ? [own] : [];
  const warnings: string[] = [];
  for (const name of uid === 0 && !chosen ? readdirSync(parent) : []) {
    const owner = Number(/^profctl-([1-9]\d*)$/.exec(name)?.[1]);
    try {
      if (owner && existsSafely(join(parent, name), owner)) folders.push(join(parent, name));
    } catch (error) {
      warnings.push((error as Error).message);
    }
  }
  return { folders, warnings };
}

/** Makes a folder that only this user can reach, inside the runtime folder unless that is somebody else's. */
export function privateFolder(name: string): string {
  const uid = process.geteuid?.() ?? 0;
  const chosen = process.env.PROFCTL_RUNTIME_DIR && resolve(process.env.PROFCTL_RUNTIME_DIR);
  const usable = chosen && (lstatSync(chosen, { throwIfNoEntry: false })?.uid ?? uid) === uid;
  const own = usable ? chosen : `/tmp/profctl-${uid}`;
  for (const folder of [own, join(own, name)]) {
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
    } catch (cause) {
      throw systemError(UNSAFE_FOLDER, `create ${folder}`, cause, 'check PROFCTL_RUNTIME_DIR');
    }
    existsSafely(folder, uid);
  }
  return join(own, name);
}

function existsSafely(folder: string, owner: number | undefined): boolean {
  let stats: Stats | undefined;
  try {
    stats = lstatSync(folder, { throwIfNoEntry: false });
  } catch (cause) {
    throw systemError(UNSAFE_FOLDER, `look for agents in ${folder}`, cause, 'check PROFCTL_RUNTIME_DIR');
  }
  const fault = stats && faultOf(stats, owner);
  if (fault) throw new ProfctlError(UNSAFE_FOLDER, `cannot look for agents in ${folder}: it ${fault}; ${REMEDY}`);
  return stats !== undefined;
}

function faultOf(stats: Stats, owner: number | undefined): string | undefined {
  if (stats.isSymbolicLink()) return 'is a symbolic link';
  if (!stats.isDirectory()) return 'is not a folder';
  if (owner !== undefined && stats.uid !== owner) return `belongs to another user (uid ${stats.uid})`;
  if (stats.mode & 0o077) return `is open to other users (mode ${(stats.mode & 0o777).toString(8)}, not 700)`;
  return undefined;
}
