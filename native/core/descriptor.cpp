#include "core/descriptor.h"

#include <dirent.h>

#include <atomic>
#include <bit>
#include <cstdint>
#include <cstdlib>

namespace profctl {
namespace {

constexpr int kTrackedDescriptors = 1 << 17;

// A bit for each descriptor that the agent owns.
std::atomic<uint64_t> owned[kTrackedDescriptors / 64];
std::atomic<bool> tracking{false};

uint64_t bitOf(int fd) { return uint64_t{1} << fd % 64; }

}  // namespace

Descriptor::Descriptor(int fd) : _fd(fd) {
  if (tracking && fd >= 0 && fd < kTrackedDescriptors) owned[fd / 64] |= bitOf(fd);
}

Descriptor::~Descriptor() {
  if (_fd < 0) return;
  if (tracking && _fd < kTrackedDescriptors) owned[_fd / 64] &= ~bitOf(_fd);
  close(_fd);
}

void Descriptor::trackForForks() { tracking = true; }

void Descriptor::closeTracked() {
  if (!tracking.exchange(false)) return;
  for (int first = 0; first < kTrackedDescriptors; first += 64) {
    if (owned[first / 64].load(std::memory_order_relaxed) == 0) continue;
    for (uint64_t bits = owned[first / 64].exchange(0); bits != 0; bits &= bits - 1) {
      close(first + std::countr_zero(bits));
    }
  }
}

std::vector<int> listNumbers(const char* folder) {
  std::vector<int> numbers;
  DIR* entries = opendir(folder);
  if (entries == nullptr) return numbers;
  while (const dirent* entry = readdir(entries)) {
    char* end = nullptr;
    if (const long number = strtol(entry->d_name, &end, 10); *end == 0) numbers.push_back(static_cast<int>(number));
  }
  closedir(entries);
  return numbers;
}

}  // namespace profctl
