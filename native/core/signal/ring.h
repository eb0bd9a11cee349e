#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

namespace profctl {

// A queue of records with many producers, which never wait, and one consumer.
class Ring {
 public:
  // `memory` must be zeroed, and `capacity`, in words, a power of two.
  Ring(uint64_t* memory, size_t capacity) : _memory(memory), _capacity(capacity) {}

  // False if the record does not fit. `count` must not be 0.
  bool push(const void* words, size_t count);
  // Copies out the oldest record and returns its length in words, or 0 if none is complete.
  size_t pop(void* words);
  bool halfFull() const;

 private:
  uint64_t* slot(uint64_t position) const { return _memory + (position & (_capacity - 1)); }
  size_t runBeforeWrap(uint64_t position, size_t count) const;

  uint64_t* _memory;
  size_t _capacity;
  std::atomic<uint64_t> _reserved{0};
  std::atomic<uint64_t> _consumed{0};
};

}  // namespace profctl
