// Says what a file is, when no reader takes it.
import { ProfctlError } from '../model/errors';
import type { InputFormat } from './reader';
import { headText } from './text';

/** By their first bytes, in hex. */
const BINARIES: readonly [start: RegExp, kind: string][] = [
  [/^(fffe0000|0000feff)/, 'UTF-32 text (save it as UTF-8)'],
  [/^50455246494c4532/, 'a perf.data file (fold it with "perf script | stackcollapse-perf.pl")'],
  [/^464c5200/, 'a Java Flight Recorder file'],
  [/^504b0304/, 'a zip archive (unpack it)'],
  [/^(28b52ffd|fd377a585a00|425a683)/, 'compressed with zstd, xz or bzip2 (unpack it)'],
  [/^1f8b/, 'gzipped over and over (unpack it)'],
  [/^7f454c46/, 'a program or a core dump'],
  [/^(89504e47|ffd8ff)/, 'an image'],
];
const TEXTS: readonly [sign: RegExp, kind: string][] = [
  [/^\{\s*"snapshot"/, 'a heap snapshot'],
  [/^[[{].*"(traceEvents|ph)"\s*:/s, 'a Chrome trace'],
  [/^(\{\s*["}]|\[\s*[[\]{"\d])/, 'JSON of another kind'],
  [/^<[!?a-z]/i, 'HTML, SVG or XML'],
  [/^v8-version,/, 'a log of node --prof'],
];

export function unreadable(source: string, head: Buffer, formats: readonly InputFormat[]): ProfctlError {
  const readable = `profctl reads ${[...new Set(formats.map(({ title }) => title))].join(', ')}`;
  const text = headText(head).trim();
  if (text === '' && !kindOfBinary(head)) {
    return new ProfctlError('ERR_PROFCTL_EMPTY_INPUT', `${source} is empty; ${readable}`);
  }
  const other = text.includes('\0') || text.includes('\ufffd') ? 'binary data' : 'text without lines of "stack count"';
  const kind = kindOfBinary(head) ?? TEXTS.find(([sign]) => sign.test(text))?.[1] ?? other;
  const message = `${source} is not a profctl recording or another known profile: it is ${kind}; ${readable}`;
  return new ProfctlError('ERR_PROFCTL_UNKNOWN_FORMAT', message);
}

function kindOfBinary(head: Buffer): string | undefined {
  return BINARIES.find(([start]) => start.test(head.toString('hex', 0, 8)))?.[1];
}
