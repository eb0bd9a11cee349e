#include "core/notice.h"

#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <optional>
#include <utility>

#include "core/seccomp.h"

namespace profctl {
namespace {

using Identity = std::optional<std::pair<dev_t, ino_t>>;

Identity original;

Identity identityOfStandardError() {
  struct stat status {};
  return fstat(STDERR_FILENO, &status) == 0 ? Identity({status.st_dev, status.st_ino}) : std::nullopt;
}

bool isFullPipe() {
  pollfd writable = {STDERR_FILENO, POLLOUT, 0};
  return !hasSeccompFilter() && poll(&writable, 1, 0) == 0;
}

}  // namespace

void rememberStandardError() { original = identityOfStandardError(); }

void printNotice(const std::string& message) {
  if (!original || identityOfStandardError() != original || isFullPipe()) return;
  sigset_t raised;
  sigset_t before;
  sigemptyset(&raised);
  for (const int signal : {SIGPIPE, SIGXFSZ}) sigaddset(&raised, signal);
  pthread_sigmask(SIG_BLOCK, &raised, &before);
  const std::string line = "profctl: " + message + "\n";
  if (write(STDERR_FILENO, line.data(), line.size()) < 0 && (errno == EPIPE || errno == EFBIG)) {
    const timespec atOnce{};
    sigdelset(&raised, errno == EPIPE ? SIGXFSZ : SIGPIPE);
    sigtimedwait(&raised, nullptr, &atOnce);
  }
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

}  // namespace profctl
