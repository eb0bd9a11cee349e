#include "v8/memory_tracker.h"

#include <v8-isolate.h>
#include <v8-statistics.h>

#include "core/background_thread.h"
#include "core/signal/time.h"
#include "v8/buffer_sampler.h"
#include "v8/layout.h"

namespace profctl::js {
namespace {

// The second of these is the other minor collector, whose name differs between versions.
constexpr auto kPauses = static_cast<v8::GCType>(v8::kGCTypeScavenge | 1 << 1 | v8::kGCTypeMarkSweepCompact);
// Minor collections can come a thousand times a second.
constexpr int64_t kMeasuringPeriod = 20 * kMillisecond;

}  // namespace

MemoryTracker::MemoryTracker(v8::Isolate* isolate, std::shared_ptr<MemoryLog> log)
    : _isolate(isolate), _log(std::move(log)), _heap(isolate, *_log), _tid(currentThreadId()) {
  if (isTestedV8()) sampleBuffers(isolate, _log);
  else _log->warn(untestedV8() + ", so allocations are not recorded: only collections and the heap's size are");
  isolate->AddGCPrologueCallback(beforeCollection, this, kPauses);
  isolate->AddGCEpilogueCallback(afterCollection, this, kPauses);
  record(CollectionKind::kNone);
}

MemoryTracker::~MemoryTracker() {
  _isolate->RemoveGCPrologueCallback(beforeCollection, this);
  _isolate->RemoveGCEpilogueCallback(afterCollection, this);
  _log->cancelFinalCollection(_tid);
  if (_log->closed()) stopSamplingBuffers(_isolate, *_log);
}

void MemoryTracker::beforeCollection(v8::Isolate* /*isolate*/, v8::GCType /*type*/, v8::GCCallbackFlags /*flags*/,
                                     void* self) {
  auto& tracker = *static_cast<MemoryTracker*>(self);
  if (!tracker._inFinalCollection) tracker._pauseStart = monotonicNow();
}

void MemoryTracker::afterCollection(v8::Isolate* /*isolate*/, v8::GCType type, v8::GCCallbackFlags /*flags*/,
                                    void* self) {
  auto& tracker = *static_cast<MemoryTracker*>(self);
  if (tracker._inFinalCollection) return;
  tracker.record(type == v8::kGCTypeMarkSweepCompact ? CollectionKind::kMajor : CollectionKind::kMinor);
}

void MemoryTracker::record(CollectionKind kind) {
  const int64_t now = monotonicNow();
  Collection collection = {kind, static_cast<uint32_t>(_tid), _pauseStart != 0 ? now - _pauseStart : 0};
  if (kind != CollectionKind::kMinor || now - _lastMeasured >= kMeasuringPeriod) {
    _lastMeasured = now;
    v8::HeapStatistics heap;
    _isolate->GetHeapStatistics(&heap);
    collection.heapUsed = heap.used_heap_size();
    collection.heapSize = heap.total_heap_size();
    collection.external = heap.external_memory();
  }
  _log->collected(collection);
}

void MemoryTracker::collectIfExpected() {
  if (!_log->beginFinalCollection(_tid)) return;
  _pauseStart = monotonicNow();
  _inFinalCollection = true;
  // It collects until nothing more dies, and waits for the threads that free Buffers.
  _isolate->LowMemoryNotification();
  _inFinalCollection = false;
  record(CollectionKind::kFinal);
}

void MemoryTracker::heapEnds() { _heap.freeAll(); }

}  // namespace profctl::js
