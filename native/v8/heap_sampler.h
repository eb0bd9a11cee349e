#pragma once

#include <v8-persistent-handle.h>
#include <v8-profiler.h>

#include <list>

#include "core/byte_sampler.h"
#include "core/memory_log.h"

namespace profctl::js {

// Samples one isolate's heap, on its thread. It starts V8's sampling heap profiler and takes the place of that one's
// allocation observer. V8's own keeps stacks without lines, inlined calls or host frames, and has to be polled at a
// cost that grows with the heap.
class HeapSampler {
 public:
  HeapSampler(v8::Isolate* isolate, MemoryLog& log);
  HeapSampler(const HeapSampler&) = delete;
  HeapSampler& operator=(const HeapSampler&) = delete;
  ~HeapSampler();

  // An inspector's client can stop V8's profiler under us.
  void warnIfDisplaced();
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
  bool takeOverObserver(uintptr_t profiler);
  bool isInPlace() const;
  void sample(uintptr_t address, size_t size);

  v8::Isolate* _isolate;
  MemoryLog& _log;
  uint64_t _stepBytes;
  ByteSampler _picker;
  std::list<Block> _blocks;
  // Where V8 keeps its pointer to the profiler, and what that was when we started it.
  const uintptr_t* _profilerField = nullptr;
  uintptr_t _profiler = 0;
  void* _observer = nullptr;
};

}  // namespace profctl::js
