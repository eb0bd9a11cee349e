#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

namespace profctl {

// A queue of records with many producers, which never wait, and one consumer. It starts again at the front whenever
// it is empty, so only a backlog touches more than a little of its memory.
class Ring {
 public:
  // `memory` must be zeroed, and `capacity`, in words, a power of two below 2^31.
  Ring(uint64_t* memory, size_t capacity) : _memory(memory), _capacity(capacity) {}

  // False if the record does not fit. `count` must not be 0.
  bool push(const void* words, size_t count);
  // Copies out the oldest record and returns its length in words, or 0 if none is complete.
  size_t pop(void* words);
  // False also while the oldest record is still being written, which keeps all later ones waiting.
  bool empty() const { return _ends.load().used() == 0; }
  bool halfFull() const;

 private:
  // In one atomic, so that both can go back to the front at once.
  struct alignas(uint64_t) Ends {
    uint32_t reserved;
    uint32_t consumed;

    uint32_t used() const { return reserved - consumed; }
  };

  uint64_t* slot(uint32_t position) const { return _memory + (position & (_capacity - 1)); }
  size_t runBeforeWrap(uint32_t position, size_t count) const;

  uint64_t* _memory;
  size_t _capacity;
  std::atomic<Ends> _ends{Ends{}};
};

}  // namespace profctl
