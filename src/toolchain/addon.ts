import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { ProfctlError } from '../model/errors';
import { buildSharedObject, CORE_SOURCES, requireNativePlatform } from './compiler';
import { hasAddon } from './loadable';
import { addonName, BUILD_FOLDER } from './paths';

/** Builds the addon for the running Node, unless one that loads is there already. */
export async function ensureAddon(): Promise<void> {
  if (!hasAddon()) await buildAddon();
}

/** Builds the addon for a Node executable, which is not run, and resolves with its path. */
export async function buildAddon(node: string = process.execPath): Promise<string> {
  requireNativePlatform();
  const headers = nodeHeaders(node);
  const abi = node === process.execPath ? process.versions.modules : abiIn(headers);
  const output = join(BUILD_FOLDER, addonName(abi));
  await buildSharedObject(output, [
    CORE_SOURCES,
    { folder: 'v8', variant: `v8-abi${abi}`, flags: ['-isystem', headers] },
  ]);
  return output;
}

export function nodeHeaders(node: string = process.execPath): string {
  const folder = join(realpathSync(node), '../../include/node');
  if (existsSync(join(folder, 'node.h'))) return folder;
  throw new ProfctlError(
    'ERR_PROFCTL_BUILD',
    `cannot build the native sampler: Node's headers are not in ${folder}; install them (libnode-dev on Debian)`,
  );
}

function abiIn(headers: string): string {
  const file = join(headers, 'node_version.h');
  const abi = /^#define NODE_MODULE_VERSION (\d+)/m.exec(readFileSync(file, 'utf8'))?.[1];
  if (abi) return abi;
  throw new ProfctlError('ERR_PROFCTL_BUILD', `cannot build the native sampler: ${file} names no ABI`);
}
