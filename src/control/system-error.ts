import { getSystemErrorMap } from 'node:util';
import { type ErrorCode, ProfctlError } from '../model/errors';

/** Turns a failed system call into an error with a code and a one-line message. */
export function systemError(code: ErrorCode, action: string, cause: unknown, remedy: string): ProfctlError {
  const { errno = 0, message } = cause as NodeJS.ErrnoException;
  const reason = getSystemErrorMap().get(errno)?.[1] ?? message;
  return new ProfctlError(code, `cannot ${action}: ${reason}; ${remedy}`, { cause });
}
