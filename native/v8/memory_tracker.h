#pragma once

#include <v8-callbacks.h>

#include "v8/heap_sampler.h"

namespace profctl::js {

// Records one isolate's memory while it exists: allocations on and off the heap, and collections. It lives on the
// isolate's thread.
class MemoryTracker {
 public:
  MemoryTracker(v8::Isolate* isolate, std::shared_ptr<MemoryLog> log);
  MemoryTracker(const MemoryTracker&) = delete;
  MemoryTracker& operator=(const MemoryTracker&) = delete;
  ~MemoryTracker();

  const MemoryLog& log() const { return *_log; }
  void collectIfExpected();
  // The isolate is being disposed of, which frees its objects without a collection.
  void heapEnds();

 private:
  static void beforeCollection(v8::Isolate* isolate, v8::GCType type, v8::GCCallbackFlags flags, void* self);
  static void afterCollection(v8::Isolate* isolate, v8::GCType type, v8::GCCallbackFlags flags, void* self);
  void record(CollectionKind kind);

  v8::Isolate* _isolate;
  std::shared_ptr<MemoryLog> _log;
  HeapSampler _heap;
  pid_t _tid;
  int64_t _pauseStart = 0;
  int64_t _lastMeasured = 0;
  bool _inFinalCollection = false;
};

}  // namespace profctl::js
