// Usage: seccomp kill|refuse CALL[,CALL...] COMMAND...
// Runs a command under a filter that kills it for those system calls, as systemd's does, or refuses them, as Docker's
// does.
#include <seccomp.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>

int main(int /*count*/, char** arguments) {
  const uint32_t action = strcmp(arguments[1], "kill") == 0 ? SCMP_ACT_KILL_PROCESS : SCMP_ACT_ERRNO(EPERM);
  scmp_filter_ctx filter = seccomp_init(SCMP_ACT_ALLOW);
  for (const char* name = strtok(arguments[2], ","); name != nullptr; name = strtok(nullptr, ",")) {
    if (seccomp_rule_add(filter, action, seccomp_syscall_resolve_name(name), 0) == 0) continue;
    fprintf(stderr, "seccomp: cannot filter %s\n", name);
    return 1;
  }
  if (seccomp_load(filter) == 0) execvp(arguments[3], arguments + 3);
  perror("seccomp");
  return 1;
}
