import { existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { ProfctlError } from '../model/errors';
import { buildSharedObject, CORE_SOURCES } from './compiler';
import { addonPath } from './paths';

/** Builds the addon for the running Node, unless it is there already, as after an install that ran its scripts. */
export async function ensureAddon(): Promise<void> {
  if (!existsSync(addonPath())) await buildAddon();
}

export async function buildAddon(): Promise<void> {
  await buildSharedObject(addonPath(), [
    CORE_SOURCES,
    { folder: 'v8', variant: `v8-abi${process.versions.modules}`, flags: ['-isystem', nodeHeaders()] },
  ]);
}

export function nodeHeaders(): string {
  const folder = join(realpathSync(process.execPath), '../../include/node');
  if (existsSync(join(folder, 'node.h'))) return folder;
  throw new ProfctlError(
    'ERR_PROFCTL_BUILD',
    `cannot build the native sampler: Node's headers are not in ${folder}; install them (libnode-dev on Debian)`,
  );
}
