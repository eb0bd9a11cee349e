#include "v8/heap_sampler.h"

#include <v8-isolate.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "v8/layout.h"

namespace profctl::js {
namespace {

// V8 picks at random. Letting it pick more often, and then picking evenly among those, halves the error.
constexpr uint64_t kStepsPerSample = 4;
constexpr uint64_t kLongestStep = 1 << 28;

thread_local HeapSampler* samplerOfThisThread = nullptr;

}  // namespace

HeapSampler::HeapSampler(v8::Isolate* isolate, MemoryLog& log)
    : _isolate(isolate),
      _log(log),
      _stepBytes(std::min(log.interval() / kStepsPerSample, kLongestStep)),
      _picker(log.interval()) {
  if (!isTestedV8()) return;
  samplerOfThisThread = this;
  if (!_observer.emplace(isolate, _stepBytes, onStep).works())
    log.warn("this V8's heap sampler is not laid out as expected, so only memory off the heap is recorded");
}

HeapSampler::~HeapSampler() { samplerOfThisThread = nullptr; }

void HeapSampler::onStep(void* /*observer*/, int /*bytes*/, uintptr_t address, size_t size) {
  if (address != 0 && samplerOfThisThread != nullptr) samplerOfThisThread->sample(address, size);
}

void HeapSampler::sample(uintptr_t address, size_t size) {
  const auto bytes = static_cast<double>(size);
  const double chance = -std::expm1(-bytes / static_cast<double>(_stepBytes));
  const uint64_t weight = _picker.weigh(std::llround(bytes / chance));
  const uint64_t id = weight != 0 ? _log.allocated(size, weight, Space::kHeap) : 0;
  if (id == 0) return;

  // V8 has put a filler there, so that the place can be held already.
  const uintptr_t tagged = address + v8::internal::kHeapObjectTag;
  Block& block = _blocks.emplace_front();
  block.owner = this;
  block.id = id;
  block.place = _blocks.begin();
  block.object.Reset(_isolate, HeapObserver::handleOf(tagged));
  block.object.SetWeak(&block, onCollected, v8::WeakCallbackType::kParameter);
}

void HeapSampler::onCollected(const v8::WeakCallbackInfo<Block>& info) {
  const Block& block = *info.GetParameter();
  block.owner->_log.freed(block.id);
  block.owner->_blocks.erase(block.place);
}

void HeapSampler::freeAll() {
  for (const Block& block : std::exchange(_blocks, {})) _log.freed(block.id);
}

}  // namespace profctl::js
