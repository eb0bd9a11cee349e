import { chownSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll } from 'vitest';
import { useCompiler } from '../support/compile';

/** The calls of x86-64 that systemd's SystemCallFilter=@system-service leaves out. */
const OUTSIDE_SYSTEM_SERVICE = `
  _sysctl acct adjtimex afs_syscall bpf chroot clock_adjtime clock_settime create_module delete_module fanotify_init
  fanotify_mark finit_module fsconfig fsmount fsopen fspick get_kernel_syms getpmsg init_module ioperm iopl
  kexec_file_load kexec_load landlock_add_rule landlock_create_ruleset landlock_restrict_self lookup_dcookie
  memfd_secret mincore modify_ldt mount mount_setattr move_mount nfsservctl open_by_handle_at open_tree
  perf_event_open pidfd_getfd pivot_root process_mrelease ptrace putpmsg query_module quotactl quotactl_fd reboot
  seccomp security setdomainname sethostname settimeofday swapoff swapon sysfs syslog tuxcall umount2 uselib ustat
  vhangup vserver`
  .trim()
  .split(/\s+/);

/** Prefixes that run a command under a seccomp filter. Ready once tests run. */
export function useSeccomp() {
  const compile = useCompiler();
  let tool = '';
  beforeAll(async () => {
    tool = await compile('seccomp', ['test/harm/seccomp.cpp', '-lseccomp']);
  });
  const killing = (...calls: string[]) => [tool, 'kill', calls.join(',')];
  return {
    killing,
    refusing: (...calls: string[]) => [tool, 'refuse', calls.join(',')],
    get systemService() {
      return killing(...OUTSIDE_SYSTEM_SERVICE);
    },
  };
}

export const program = (name: string) => join(import.meta.dirname, 'programs', name);
/** A command prefix that sets limits, as in `limited('-n 64')`. */
export const limited = (limits: string) => ['bash', '-c', `ulimit ${limits} && exec "$@"`, 'bash'];

export const IS_ROOT = process.getuid?.() === 0;
/** A user with no other process. It may read the checkout wherever that is, but writes only what anybody may. */
export const STRANGER = 61_234;
export const AS_STRANGER = [
  ...['setpriv', `--reuid=${STRANGER}`, `--regid=${STRANGER}`, '--clear-groups'],
  ...['--inh-caps=+dac_read_search', '--ambient-caps=+dac_read_search'],
];

/** Gives the scene's folder of agents to the stranger. */
export function hostStranger({ agents }: { agents: string }) {
  mkdirSync(agents, { mode: 0o700 });
  chownSync(agents, STRANGER, STRANGER);
}
