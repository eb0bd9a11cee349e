// The names in a store; docs/history.md is the contract.
import { mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ProfctlError } from '../../model/errors';

export const STORE_ERROR = 'ERR_PROFCTL_STORE';
export const LOCK_PREFIX = 'lock-';
export const TEMPORARY = '.tmp';
export const RECORDINGS = 'recordings';
const MARKER = 'store.json';
const LAYOUT = 1;

/** A slice covers `span` in buckets of `width`, and serves ranges longer than `serves`. All are in milliseconds. */
export const TIERS = [
  { span: 60_000, width: 1000, serves: 0 },
  { span: 600_000, width: 60_000, serves: 900_000 },
  { span: 3_600_000, width: 600_000, serves: 3 * 3_600_000 },
];

export const FOLDER_NAME = /^(\d+)-\d+-[\da-f]+$/;
const SLICE_NAME = /^(\d+)-(\d+)s\.bin$/;

export const sliceName = (from: number, tier: number): string => `${from}-${TIERS[tier].span / 1000}s.bin`;

export function parseSliceName(name: string): { from: number; tier: number } | undefined {
  const [, from, seconds] = SLICE_NAME.exec(name) ?? [];
  const tier = TIERS.findIndex(({ span }) => span === 1000 * Number(seconds));
  return tier < 0 ? undefined : { from: Number(from), tier };
}

/** Makes the folder if need be, and refuses one that is neither empty nor a store that this version can use. */
export function checkLayout(root: string): void {
  mkdirSync(root, { recursive: true, mode: 0o700 });
  const names = readdirSync(root);
  const refuse = (reason: string): ProfctlError => new ProfctlError(STORE_ERROR, `${root} ${reason}`);
  if (!names.includes(MARKER)) {
    if (names.every((name) => name.startsWith(LOCK_PREFIX) || ['lost+found', MARKER + TEMPORARY].includes(name)))
      return;
    throw refuse('has other files and is not a store; give --store a new or empty folder');
  }
  const layout = layoutOf(readFileSync(join(root, MARKER), 'utf8'));
  if (layout > LAYOUT) throw refuse(`has layout ${layout}, and this profctl knows layout ${LAYOUT}; upgrade profctl`);
  if (layout !== LAYOUT) throw refuse(`has a damaged ${MARKER}; restore it, or give --store another folder`);
}

export function markStore(root: string): void {
  if (!readdirSync(root).includes(MARKER)) writeWhole(join(root, MARKER), `{ "layout": ${LAYOUT} }\n`);
  mkdirSync(join(root, RECORDINGS), { recursive: true, mode: 0o700 });
}

/** The file appears complete or not at all, even if the power fails. */
export function writeWhole(path: string, content: string | Buffer): void {
  writeFileSync(path + TEMPORARY, content, { mode: 0o600, flush: true });
  renameSync(path + TEMPORARY, path);
}

function layoutOf(text: string): number {
  try {
    return Number(JSON.parse(text).layout);
  } catch {
    return Number.NaN;
  }
}
