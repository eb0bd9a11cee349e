import { createHash } from 'node:crypto';
import { existsSync, lstatSync, readdirSync, readFileSync, readlinkSync, type Stats } from 'node:fs';
import { join } from 'node:path';
import { vi } from 'vitest';
import { PATIENCE } from '../control/support';
import type { Session } from './program';

export interface FileState {
  mode: string;
  owner: string;
  content: string;
}

function contentOf(path: string, stats: Stats) {
  if (stats.isSymbolicLink()) return readlinkSync(path);
  if (!stats.isFile()) return '';
  const bytes = readFileSync(path);
  return bytes.includes(0) ? `sha256 ${createHash('sha256').update(bytes).digest('hex')}` : bytes.toString('latin1');
}

/** Everything below a folder, by relative name. */
export function filesIn(folder: string): Record<string, FileState> {
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' }).sort();
  return Object.fromEntries(
    names.map((name) => {
      const path = join(folder, name);
      const stats = lstatSync(path);
      return [
        name,
        { mode: stats.mode.toString(8), owner: `${stats.uid}:${stats.gid}`, content: contentOf(path, stats) },
      ];
    }),
  );
}

/** Resolves once the program has made these files in its working folder. Rejects at once if it fails. */
export async function created({ cwd, result }: Session, ...names: string[]) {
  const failed = result.then(({ status, signal, stderr }) => {
    // A daemon's command ends first.
    if (status === 0) return new Promise(() => {});
    throw new Error(`the program ended with ${signal ?? status}: ${stderr}`);
  });
  await Promise.race([vi.waitUntil(() => names.every((name) => existsSync(join(cwd, name))), PATIENCE), failed]);
}
