import { ProfctlError } from '../../model/errors';

export function refusal(pid: number, reason: string, cause?: unknown): ProfctlError {
  return new ProfctlError('ERR_PROFCTL_ATTACH', `cannot attach to process ${pid}: ${reason}`, { cause });
}

export const PRELOAD_REMEDY = 'start it with "profctl run"';
