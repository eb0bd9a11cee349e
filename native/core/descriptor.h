#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <string>
#include <utility>
#include <vector>

namespace profctl {

// Owns a file descriptor. Only for threads that have the agent's table; see agent_thread.h.
class Descriptor {
 public:
  Descriptor() = default;
  explicit Descriptor(int fd);
  Descriptor(Descriptor&& other) noexcept : _fd(std::exchange(other._fd, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(_fd, other._fd);
    return *this;
  }
  ~Descriptor();

  // Where the agent has to share the program's table, a forked child inherits its descriptors without their owners.
  static void trackForForks();
  static void closeTracked();

  explicit operator bool() const { return _fd >= 0; }
  int get() const { return _fd; }
  Descriptor duplicate() const { return Descriptor(_fd >= 0 ? fcntl(_fd, F_DUPFD_CLOEXEC, 0) : -1); }

 private:
  int _fd = -1;
};

inline Descriptor openForReading(const std::string& path) {
  return Descriptor(open(path.c_str(), O_RDONLY | O_CLOEXEC));
}

// For the small files under /proc. Empty if the file cannot be read.
inline std::string readWholeFile(const std::string& path) {
  const Descriptor file = openForReading(path);
  std::string content;
  char block[4096];
  for (ssize_t count = 0; (count = read(file.get(), block, sizeof block)) > 0;) content.append(block, count);
  return content;
}

// The entries of a folder under /proc that are numbers.
std::vector<int> listNumbers(const char* folder);

}  // namespace profctl
