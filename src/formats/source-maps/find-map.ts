// Finds a script's source map: https://tc39.es/ecma426/#sec-linking-generated-code
import { existsSync } from 'node:fs';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { TraceMap } from '@jridgewell/trace-mapping';
import { reasonOf } from '../../model/errors';
import { readSourceFile } from './source-file';

export interface FoundMap {
  map: TraceMap;
  /** The file that holds it. Its sources are relative to that. */
  path: string;
}

/** Undefined if the script has none. Throws, with the reason, if it has one that cannot be used. */
export function findMap(script: string, code: string): FoundMap | undefined {
  const link = linkOf(code);
  // Bundlers can write a map and leave out the comment.
  if (link === undefined) return existsSync(`${script}.map`) ? readMap(`${script}.map`) : undefined;
  if (link.startsWith('data:')) return { map: parseMap('its inline map', decodeDataUrl(link)), path: script };
  const url = new URL(link, pathToFileURL(script));
  if (url.protocol === 'file:' && url.host === '') return readMap(fileURLToPath(url));
  if (existsSync(`${script}.map`)) return readMap(`${script}.map`);
  throw new Error(`its map is at a URL, which is never fetched (a copy is sought at ${script}.map)`);
}

/** Only among the comments that end the file, since tools have the same words in their strings. */
function linkOf(code: string): string | undefined {
  const at = code.lastIndexOf('sourceMappingURL=');
  if (at < 0 || !/\/[/*][#@]\s*$/.test(code.slice(Math.max(0, at - 8), at))) return undefined;
  const [first, ...rest] = code.slice(at + 'sourceMappingURL='.length).split('\n');
  if (!rest.every((line) => /^\s*(\/[/*]|$)/.test(line))) return undefined;
  const link = first.trim().replace(/\*\/$/, '').trim();
  return link === '' || /["`]/.test(link) ? undefined : link;
}

function decodeDataUrl(url: string): string {
  const comma = url.indexOf(',');
  const data = url.slice(comma + 1);
  return url.slice(0, comma).endsWith(';base64') ? Buffer.from(data, 'base64').toString() : decodeURIComponent(data);
}

function readMap(path: string): FoundMap {
  let text: string;
  try {
    text = readSourceFile(path);
  } catch (cause) {
    throw new Error(`cannot read ${path}: ${reasonOf(cause)}`, { cause });
  }
  return { map: parseMap(path, text), path };
}

function parseMap(name: string, text: string): TraceMap {
  // Most scripts have no map, and need not wait for the library.
  const { AnyMap, decodedMappings }: typeof import('@jridgewell/trace-mapping') = require('@jridgewell/trace-mapping');
  try {
    // Servers may put a first line there that keeps the file from running as a script.
    const map = new AnyMap(JSON.parse(text.replace(/^\)\]\}.*/, '')));
    const isSound = (segment: readonly number[]): boolean =>
      segment.length === 1 || (segment[1] in map.sources && segment[2] >= 0 && segment[3] >= 0);
    if (map.version === 3 && decodedMappings(map).every((line) => line.every(isSound))) return map;
  } catch {
    // The parser's message would quote the file, which may be any file.
  }
  throw new Error(`${name} is not a valid source map`);
}
