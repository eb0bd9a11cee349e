#pragma once

#include <v8-isolate.h>

#include <cstdint>

namespace profctl::js {

// Has V8 call a function for one allocation in about every `stepBytes`, on the isolate's thread. Only V8's sampling
// heap profiler can ask for that, and an isolate has room for one. So this starts one, takes it out of the isolate's
// hands, and points its observer at the function. The program can start and stop its own as if there were none.
class HeapObserver {
 public:
  using Step = void (*)(void* observer, int bytes, uintptr_t address, size_t size);

  // `step` must be the same for all. V8 has put a filler at the address, and may also pass 0.
  HeapObserver(v8::Isolate* isolate, uint64_t stepBytes, Step step);
  HeapObserver(const HeapObserver&) = delete;
  HeapObserver& operator=(const HeapObserver&) = delete;
  ~HeapObserver();

  // False if V8 is not as expected.
  bool works() const { return _profiler != 0; }
  // Valid for as long as `tagged` is.
  static v8::Local<v8::Value> handleOf(const uintptr_t& tagged);

 private:
  // Returns the new profiler's observer, or null.
  void* start(uint64_t stepBytes);
  void stop();
  bool findFields();
  bool passesTrial();

  v8::Isolate* _isolate;
  uintptr_t _profiler = 0;
  // In V8's HeapProfiler: the running profiler, and the names that its samples refer to.
  uintptr_t* _profilerField = nullptr;
  uintptr_t* _namesField = nullptr;
};

}  // namespace profctl::js
