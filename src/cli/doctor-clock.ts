// Finds the clock by making a recording, since no setting tells all that may refuse perf events.
import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { plainEnvironment } from '../control/attach/agent-files';
import { attempt } from '../control/attach/target';
import { readProfile } from '../formats/read-profile';
import type { Profile } from '../model/profile';

export interface Finding {
  name: string;
  reason: string;
  /** How to get a better one, if there is one. */
  remedy?: string;
}

const TRIAL = `const { sysprof } = require(process.argv[1]);
try { sysprof.start({ clock: 'perf', path: process.argv[2] }); sysprof.stop(); }
catch (error) { console.error(error.message); process.exitCode = 1; }`;
const TRIAL_MILLISECONDS = 30_000;
/** The highest kernel.perf_event_paranoid that lets any user sample a process's own code. */
const USER_LEVEL = 2;

export async function findClock(): Promise<Finding> {
  const { recordings, warnings } = await recordTrial();
  const { clock, kernelTime } = recordings[0].attributes;
  const level = attempt(() => Number(readFileSync('/proc/sys/kernel/perf_event_paranoid', 'utf8')));
  if (clock !== 'perf') {
    const error = /refused( \(.*?\))/.exec(warnings.join('\n'))?.[1] ?? '';
    const { cause, remedy } = obstacle(level);
    return {
      name: 'timer',
      reason: `perf events are refused${error}${cause}, so the rate is at most the kernel's tick`,
      remedy,
    };
  }
  if (kernelTime === 'sampled') return { name: 'perf', reason: 'perf events are allowed, in system calls too' };
  return {
    name: 'perf',
    reason: "perf events are allowed in user code only, so system calls are sampled at the kernel's tick",
    remedy: 'give the program CAP_PERFMON, or run "sysctl kernel.perf_event_paranoid=1" as root',
  };
}

function obstacle(level: number | undefined): { cause: string; remedy: string } {
  const filtered = /^Seccomp:\s*2/m.test(attempt(() => readFileSync('/proc/self/status', 'utf8')) ?? '');
  const causes: string[] = [];
  const remedies: string[] = [];
  if (filtered) {
    causes.push('a seccomp filter is active');
    remedies.push('allow perf_event_open in the filter, as "docker run --cap-add PERFMON" does');
  }
  if (level !== undefined && level > USER_LEVEL) {
    causes.push(`kernel.perf_event_paranoid is ${level}`);
    remedies.push(`run "sysctl kernel.perf_event_paranoid=${USER_LEVEL}" as root`);
  }
  if (causes.length > 0) return { cause: ` and ${causes.join(' and ')}`, remedy: remedies.join(', and ') };
  return level === undefined
    ? { cause: ' by a kernel that has none', remedy: 'use a kernel built with CONFIG_PERF_EVENTS' }
    : { cause: '', remedy: 'allow perf_event_open in the sandbox or the security policy, such as SELinux' };
}

async function recordTrial(): Promise<Profile> {
  const folder = mkdtempSync(join(tmpdir(), 'profctl-doctor-'));
  const path = join(folder, 'trial.bin');
  try {
    await promisify(execFile)(process.execPath, ['-e', TRIAL, join(__dirname, '../index.js'), path], {
      // With a runtime folder of its own, no daemon sees it.
      env: { ...plainEnvironment(), PROFCTL_START: undefined, PROFCTL_RUNTIME_DIR: join(folder, 'run') },
      timeout: TRIAL_MILLISECONDS,
    }).catch((cause: { stderr?: string; signal?: string }) => {
      const reason = cause.stderr?.trim().split('\n').at(-1) || `it ended with ${cause.signal}`;
      throw new Error(`a trial recording failed: ${reason}`, { cause });
    });
    return await readProfile(path);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
