#pragma once

#include <algorithm>
#include <cstdint>
#include <random>

#include "core/chunk_encoder.h"

namespace profctl {

// Picks blocks in proportion to their size. Its gaps are random, so that a periodic program cannot keep step with it,
// but less so than a Poisson process's, which would make the estimates noisier.
class ByteSampler {
 public:
  explicit ByteSampler(uint64_t interval)
      : _interval(static_cast<int64_t>(interval)), _random(randomId()), _untilNext(1 + randomBelowInterval()) {}

  // The bytes that this block stands for, or 0 if it is not picked.
  uint64_t weigh(uint64_t bytes) {
    if (bytes >= static_cast<uint64_t>(_interval)) return bytes;
    uint64_t weight = 0;
    for (_untilNext -= static_cast<int64_t>(bytes); _untilNext <= 0;
         _untilNext += _interval / 2 + randomBelowInterval()) {
      weight += _interval;
    }
    return weight;
  }

  // True if the block is not picked. Otherwise it has not been counted, and is for weigh().
  bool passesOver(uint64_t bytes) {
    if (bytes >= static_cast<uint64_t>(std::min(_untilNext, _interval))) return false;
    _untilNext -= static_cast<int64_t>(bytes);
    return true;
  }

 private:
  int64_t randomBelowInterval() { return std::uniform_int_distribution<int64_t>(0, _interval - 1)(_random); }

  int64_t _interval;
  std::minstd_rand _random;
  int64_t _untilNext;
};

}  // namespace profctl
