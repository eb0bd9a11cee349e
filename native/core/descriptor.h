#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <string>
#include <utility>

namespace profctl {

// Owns a file descriptor.
class Descriptor {
 public:
  explicit Descriptor(int fd = -1);
  Descriptor(Descriptor&& other) noexcept : _fd(std::exchange(other._fd, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(_fd, other._fd);
    return *this;
  }
  ~Descriptor();

  // For a forked child, in which the owners will never run again.
  static void closeAllExcept(int kept);

  explicit operator bool() const { return _fd >= 0; }
  int get() const { return _fd; }

 private:
  int _fd;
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

}  // namespace profctl
