#pragma once

#include <v8-isolate.h>

#include <memory>

#include "core/memory_log.h"

namespace profctl::js {

// Samples the memory of ArrayBuffers, and so of Buffers, from now until the end of this log. There is one table of
// blocks for the process, because a buffer can move to another thread and outlive its isolate.
void sampleBuffers(v8::Isolate* isolate, const std::shared_ptr<MemoryLog>& log);
// Each isolate calls it for itself, since only it knows that its allocator still exists.
void stopSamplingBuffers(v8::Isolate* isolate, const MemoryLog& log);

}  // namespace profctl::js
