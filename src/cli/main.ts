#!/usr/bin/env node
// Runs program.ts from a bundle, with the bytecode that this verb needed last time. Loading and compiling the modules
// one by one would take longer than most commands do. This file loads no other, for the same reason.
import { mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

const BUNDLE = join(__dirname, 'bundle.js');
const CACHES = join(__dirname, '../../build/bytecode');

const { size, mtimeMs, uid } = statSync(BUNDLE);
// V8 checks its own version and flags, but of the source only the length.
const stamp = Buffer.from(`${size} ${mtimeMs}\n`);
const verb = /^[a-z]{1,6}$/.exec(process.argv[2] ?? '')?.[0] ?? 'none';
const cachePath = join(CACHES, `${verb}-abi${process.versions.modules}`);

function readCache(): Buffer | undefined {
  try {
    const bytes = readFileSync(cachePath);
    return stamp.equals(bytes.subarray(0, stamp.length)) ? bytes.subarray(stamp.length) : undefined;
  } catch {
    return undefined;
  }
}

function writeCache(script: Script): void {
  try {
    mkdirSync(CACHES, { recursive: true });
    const partial = `${cachePath}.${process.pid}.partial`;
    writeFileSync(partial, Buffer.concat([stamp, script.createCachedData()]), { flush: true, mode: 0o644 });
    renameSync(partial, cachePath);
  } catch {
    // A read-only package only starts more slowly.
  }
}

const cachedData = readCache();
const script = new Script(`(function (exports, require, __dirname) {${readFileSync(BUNDLE, 'utf8')}\n})`, {
  filename: BUNDLE,
  cachedData,
});
// Only the package's owner leaves files in it.
if ((!cachedData || script.cachedDataRejected) && uid === process.geteuid?.()) {
  process.once('exit', (status) => status === 0 && writeCache(script));
}
script.runInThisContext()({}, require, __dirname);
