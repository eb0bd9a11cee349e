#pragma once

#include <cstdint>
#include <string>

#include "core/failure.h"
#include "core/message.h"
#include "core/thread_clock.h"

namespace profctl {

enum class Mode : char { kDefault = 'D', kLeaf = 'L', kCallchain = 'C' };

struct Options {
  Mode mode = Mode::kCallchain;
  int64_t interval = 0;  // nanoseconds
  ClockRequest clock = ClockRequest::kAuto;
  std::string path;
  uint64_t run = 0;
  int64_t until = 0;  // milliseconds since the Unix epoch; 0 for no limit
  bool descendants = false;
  bool cpu = true;
  bool memory = false;
  uint64_t memoryInterval = 0;  // bytes

  bool isOver() const;
};

Outcome parseOptions(const Message& request, Options& options);
Message formatOptions(const Options& options);

}  // namespace profctl
