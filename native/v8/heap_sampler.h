#pragma once

#include <v8-persistent-handle.h>

#include <list>
#include <optional>

#include "core/byte_sampler.h"
#include "core/memory_log.h"
#include "v8/heap_observer.h"

namespace profctl::js {

// Samples one isolate's heap, on its thread. V8's own sampler keeps stacks without lines, inlined calls or host frames,
// and has to be polled at a cost that grows with the heap.
class HeapSampler {
 public:
  HeapSampler(v8::Isolate* isolate, MemoryLog& log);
  HeapSampler(const HeapSampler&) = delete;
  HeapSampler& operator=(const HeapSampler&) = delete;
  ~HeapSampler();

  void freeAll();

 private:
  struct Block {
    HeapSampler* owner = nullptr;
    uint64_t id = 0;
    v8::Global<v8::Value> object;
    std::list<Block>::iterator place;
  };

  static void onStep(void* observer, int bytes, uintptr_t address, size_t size);
  static void onCollected(const v8::WeakCallbackInfo<Block>& info);
  void sample(uintptr_t address, size_t size);

  v8::Isolate* _isolate;
  MemoryLog& _log;
  uint64_t _stepBytes;
  ByteSampler _picker;
  std::list<Block> _blocks;
  std::optional<HeapObserver> _observer;
};

}  // namespace profctl::js
