import { join } from 'node:path';

export const PRELOAD: string = join(__dirname, '../agent/preload.js');

/** For NODE_OPTIONS, which within double quotes takes a backslash as an escape for the next character. */
export const PRELOAD_OPTION: string = `--require "${PRELOAD.replace(/["\\]/g, '\\$&')}"`;
