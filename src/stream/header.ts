import { ProfctlError } from '../model/errors';

const MAGIC = Buffer.from('PROFCTL');
export const HEADER_BYTES = 16;
const VERSION = 1;

/** `run` is 16 hex digits. */
export const headerOf = (run: string): Buffer => Buffer.concat([MAGIC, Buffer.of(VERSION), Buffer.from(run, 'hex')]);

/** Whether the bytes are a header as far as they go. */
export function startsLikeHeader(bytes: Buffer): boolean {
  const length = Math.min(bytes.length, MAGIC.length);
  for (let at = 0; at < length; at++) if (bytes[at] !== MAGIC[at]) return false;
  return true;
}

/** The run that a header names, as 16 hex digits; undefined if the bytes do not start with a whole header. */
export function runOf(bytes: Buffer): string | undefined {
  if (bytes.length < HEADER_BYTES || !startsLikeHeader(bytes)) return undefined;
  return bytes.toString('hex', MAGIC.length + 1, HEADER_BYTES);
}

export function checkVersion(header: Buffer, source: string): void {
  const version = header[MAGIC.length];
  if (version === VERSION) return;
  if (version < VERSION) throw unknownFormat(source);
  throw new ProfctlError(
    'ERR_PROFCTL_NEWER_VERSION',
    `${source} has format version ${version}, and this profctl reads version ${VERSION}; upgrade profctl`,
  );
}

export function unknownFormat(source: string): ProfctlError {
  return new ProfctlError(
    'ERR_PROFCTL_UNKNOWN_FORMAT',
    `${source} is not a profctl recording; give a file written by "profctl start"`,
  );
}

export function emptyInput(source: string, length: number): ProfctlError {
  const cause = length === 0 ? 'is empty' : 'ends inside its header';
  return new ProfctlError('ERR_PROFCTL_EMPTY_INPUT', `${source} ${cause}; record it again with "profctl start"`);
}
