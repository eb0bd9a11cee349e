import { type ErrorCode, ProfctlError } from '../model/errors';
import { INVALID_OPTION } from '../model/options';
import type { ErrorReply } from '../model/wire';

const STATUSES: Record<ErrorCode, number> = {
  [INVALID_OPTION]: 400,
  ERR_PROFCTL_TOKEN: 401,
  ERR_PROFCTL_FORBIDDEN: 403,
  ERR_PROFCTL_NOT_FOUND: 404,
  ERR_PROFCTL_AGENT_GONE: 404,
  ERR_PROFCTL_RUNNING: 409,
  ERR_PROFCTL_NOT_RUNNING: 409,
  ERR_PROFCTL_BUSY: 429,
  ERR_PROFCTL_TIMEOUT: 504,
};

export const notFound = (message: string): ProfctlError => new ProfctlError('ERR_PROFCTL_NOT_FOUND', message);

/** The HTTP status and the body for a failure. */
export function refusalOf(error: Error & { status?: number }): [number, ErrorReply] {
  const { message, status = 500 } = error;
  if (error instanceof ProfctlError) return [STATUSES[error.code] ?? 500, { error: error.code, message }];
  // Express has found fault with the request's body or path.
  if (status < 500) return [status, { error: INVALID_OPTION, message: `invalid request: ${message}; see docs/api.md` }];
  return [status, { error: 'ERR_PROFCTL_INTERNAL', message }];
}
