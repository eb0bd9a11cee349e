#pragma once

#include <cstdint>

namespace profctl {

// The grammar of these is in docs/stream-format.md.

enum class Space : uint8_t { kHeap, kOffHeap };

struct Allocation {
  uint64_t block;  // never 0
  uint64_t size;
  uint64_t weight;
  Space space;
};

enum class EventKind : uint8_t { kAllocation, kReallocation, kFree };

struct Tally {
  EventKind kind;
  uint64_t count;
  uint64_t gained;
  uint64_t lost;
};

enum class CollectionKind : uint8_t { kNone, kMinor, kMajor, kFinal };

struct Collection {
  CollectionKind kind;
  uint32_t tid;
  int64_t pause = 0;  // nanoseconds
  uint64_t heapUsed = 0;
  uint64_t heapSize = 0;
  uint64_t external = 0;
};

}  // namespace profctl
