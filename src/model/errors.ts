export type ErrorCode = `ERR_PROFCTL_${string}`;

/** A failure whose message is one line naming the cause and the remedy. Programs should go by `code`. */
export class ProfctlError extends Error {
  override readonly name = 'ProfctlError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: { cause?: unknown },
  ) {
    super(message, options);
  }
}

/** "no such file or directory", out of Node's "ENOENT: no such file or directory, open 'x'". */
export function reasonOf(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  return /^E[A-Z]+: ([^,]+)/.exec(message)?.[1] ?? message;
}
