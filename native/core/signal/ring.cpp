#include "core/signal/ring.h"

#include <cstring>

namespace profctl {

// A record is a length word and its content. The length is stored last, so 0 means "still being written".

size_t Ring::runBeforeWrap(uint32_t position, size_t count) const {
  const size_t room = _capacity - (position & (_capacity - 1));
  return count < room ? count : room;
}

bool Ring::push(const void* words, size_t count) {
  const auto length = static_cast<uint32_t>(count + 1);
  Ends ends = _ends.load();
  do {
    if (ends.used() + count + 1 > _capacity) return false;
  } while (!_ends.compare_exchange_weak(ends, {ends.reserved + length, ends.consumed}));

  const uint32_t start = ends.reserved;
  const size_t first = runBeforeWrap(start + 1, count);
  memcpy(slot(start + 1), words, first * 8);
  memcpy(_memory, static_cast<const char*>(words) + first * 8, (count - first) * 8);
  __atomic_store_n(slot(start), count, __ATOMIC_RELEASE);
  return true;
}

size_t Ring::pop(void* words) {
  Ends ends = _ends.load();
  const uint32_t start = ends.consumed;
  const size_t count = __atomic_load_n(slot(start), __ATOMIC_ACQUIRE);
  if (count == 0) return 0;

  const size_t first = runBeforeWrap(start + 1, count);
  memcpy(words, slot(start + 1), first * 8);
  memcpy(static_cast<char*>(words) + first * 8, _memory, (count - first) * 8);
  // Any of these words may be a length next time round.
  memset(slot(start + 1), 0, first * 8);
  memset(_memory, 0, (count - first) * 8);
  __atomic_store_n(slot(start), 0, __ATOMIC_RELAXED);
  const auto next = static_cast<uint32_t>(start + count + 1);
  while (!_ends.compare_exchange_weak(ends, ends.reserved == next ? Ends{} : Ends{ends.reserved, next})) {
  }
  return count;
}

bool Ring::halfFull() const { return _ends.load().used() > _capacity / 2; }

}  // namespace profctl
