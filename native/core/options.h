#pragma once

#include <cstdint>
#include <functional>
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
  std::string path;  // empty for no file
  // Gets that file from somebody who has opened it, such as the command, whose user and umask are to decide.
  std::function<Descriptor()> fetchFile;
  CustomOutput output;
  uint64_t run = 0;
  int64_t until = 0;  // milliseconds since the Unix epoch; 0 for no limit
  // The same moment, which a later step of the wall clock does not move.
  int64_t untilSinceBoot = 0;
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
const char* clockRequestName(ClockRequest clock);
std::string formatRun(uint64_t run);

}  // namespace profctl
