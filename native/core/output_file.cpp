#include "core/output_file.h"

#include <poll.h>
#include <sys/stat.h>

#include <cerrno>

namespace profctl {
namespace {

// Advisory locks on two bytes order the processes: one guards the header, and every writer shares the other.
constexpr off_t kHeaderLock = 0;
constexpr off_t kWritersLock = 1;
constexpr int kHeaderLockTries = 2000;
constexpr int kStalledPipeMilliseconds = 5000;

// False only if another process holds the lock: a file system without locks must not prevent a recording.
bool tryLock(int fd, off_t byte, short type) {
  struct flock lock = {.l_type = type, .l_whence = SEEK_SET, .l_start = byte, .l_len = 1, .l_pid = 0};
  return fcntl(fd, F_OFD_SETLK, &lock) == 0 || (errno != EAGAIN && errno != EACCES);
}

struct stat statusOf(const Descriptor& file) {
  struct stat status {};
  fstat(file.get(), &status);
  return status;
}

Descriptor openAt(const std::string& path, int extraFlags) {
  struct stat status {};
  const bool isStream = stat(path.c_str(), &status) == 0 && !S_ISREG(status.st_mode);
  const int access = isStream ? O_WRONLY : O_RDWR | extraFlags;
  return Descriptor(open(path.c_str(), access | O_APPEND | O_CLOEXEC | O_NONBLOCK | O_NOCTTY, 0666));
}

}  // namespace

Descriptor OutputFile::openExisting(const std::string& path) { return openAt(path, 0); }

Outcome OutputFile::open(const std::string& path, const std::string& header, const std::function<Descriptor()>& fetch) {
  _file = openExisting(path);
  const bool joins = _file && (!S_ISREG(statusOf(_file).st_mode) || startsWith(header));
  // Nobody could read a file that has been deleted.
  if (Descriptor fetched = fetch && !joins ? fetch() : Descriptor(); statusOf(fetched).st_nlink != 0)
    _file = std::move(fetched);
  if (!_file) _file = openAt(path, O_CREAT);
  if (!_file) return systemFailure("cannot write " + path, errno);
  if (!S_ISREG(statusOf(_file).st_mode)) return writeHeader(path, header);

  for (int tries = 0; tries < kHeaderLockTries && !tryLock(_file.get(), kHeaderLock, F_WRLCK); tries++) usleep(500);
  Outcome outcome = claim(path, header);
  tryLock(_file.get(), kHeaderLock, F_UNLCK);
  return outcome;
}

Descriptor OutputFile::share() {
  const std::lock_guard lock(_closing);
  return _file.duplicate();
}

void OutputFile::close() {
  // Closing can wait for a network file system, so it comes after the lock is released.
  Descriptor file;
  const std::lock_guard lock(_closing);
  std::swap(file, _file);
}

Outcome OutputFile::claim(const std::string& path, const std::string& header) {
  if (!startsWith(header)) {
    if (!tryLock(_file.get(), kWritersLock, F_WRLCK)) {
      return Failure{"ERR_PROFCTL_IO", "another recording is writing " + path + "; stop it or choose another path",
                     EBUSY};
    }
    if (ftruncate(_file.get(), 0) != 0) return systemFailure("cannot write " + path, errno);
    if (Outcome failure = writeHeader(path, header)) return failure;
  }
  tryLock(_file.get(), kWritersLock, F_RDLCK);
  return {};
}

bool OutputFile::startsWith(const std::string& header) const {
  std::string found(header.size(), '\0');
  return pread(_file.get(), found.data(), found.size(), 0) == static_cast<ssize_t>(found.size()) && found == header;
}

Outcome OutputFile::writeHeader(const std::string& path, const std::string& header) {
  const void* data = header.data();
  errno = ENOSPC;
  if (write(&data, header.size(), this) != header.size()) return systemFailure("cannot write " + path, errno);
  return {};
}

size_t OutputFile::write(const void** data, size_t length, void* context) {
  const int fd = static_cast<OutputFile*>(context)->_file.get();
  while (true) {
    const ssize_t written = ::write(fd, *data, length);
    if (written >= 0) return written;
    if (errno == EINTR) continue;
    if (errno != EAGAIN) return 0;
    pollfd pipe = {.fd = fd, .events = POLLOUT, .revents = 0};
    if (poll(&pipe, 1, kStalledPipeMilliseconds) == 0) {
      errno = ETIMEDOUT;
      return 0;
    }
  }
}

}  // namespace profctl
