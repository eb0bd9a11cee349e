#include "core/descriptor.h"

#include <atomic>
#include <bit>
#include <cstdint>

namespace profctl {
namespace {

constexpr int kTrackedDescriptors = 1 << 17;

// A bit for each descriptor that the agent owns.
std::atomic<uint64_t> owned[kTrackedDescriptors / 64];

uint64_t bitOf(int fd) { return uint64_t{1} << fd % 64; }

}  // namespace

Descriptor::Descriptor(int fd) : _fd(fd) {
  if (fd >= 0 && fd < kTrackedDescriptors) owned[fd / 64] |= bitOf(fd);
}

Descriptor::~Descriptor() {
  if (_fd < 0) return;
  if (_fd < kTrackedDescriptors) owned[_fd / 64] &= ~bitOf(_fd);
  close(_fd);
}

void Descriptor::closeAllExcept(int kept) {
  for (int first = 0; first < kTrackedDescriptors; first += 64) {
    if (owned[first / 64].load(std::memory_order_relaxed) == 0) continue;
    for (uint64_t bits = owned[first / 64].exchange(0); bits != 0; bits &= bits - 1) {
      if (const int fd = first + std::countr_zero(bits); fd != kept) close(fd);
    }
  }
}

}  // namespace profctl
