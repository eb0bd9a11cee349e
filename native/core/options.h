#pragma once

#include <cstdint>
#include <string>

#include "core/failure.h"
#include "core/message.h"
#include "core/thread_clock.h"
#include "core/write_buffer.h"

namespace profctl {

enum class Mode : char { kDefault = 'D', kLeaf = 'L', kCallchain = 'C' };

// An embedder's destination for the stream. Without `storage` the recording has its own.
struct CustomOutput {
  WriteBuffer::Writer writer = nullptr;
  void* context = nullptr;
  uint8_t* storage = nullptr;
  size_t capacity = 0;
};

struct Options {
  Mode mode = Mode::kCallchain;
  int64_t interval = 0;  // nanoseconds
  ClockRequest clock = ClockRequest::kAuto;
  std::string path;    // empty for no file
  int spareFile = -1;  // the same file, already open, in case the path is out of reach
  CustomOutput output;
  uint64_t run = 0;
  int64_t until = 0;  // milliseconds since the Unix epoch; 0 for no limit
  bool descendants = false;
  // It gives way to any other recording, and lasts only while somebody subscribes.
  bool background = false;
  bool cpu = true;
  bool memory = false;
  uint64_t memoryInterval = 0;  // bytes

  bool isOver() const;
};

Outcome parseOptions(const Message& request, Options& options);
Message formatOptions(const Options& options);

}  // namespace profctl
