#include "v8/heap_sampler.h"

#include <v8-isolate.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <utility>

#include "v8/vtable_copy.h"

namespace profctl::js {
namespace {

// V8 picks at random. Letting it pick more often, and then picking evenly among those, halves the error.
constexpr uint64_t kStepsPerSample = 4;
constexpr uint64_t kLongestStep = 1 << 28;
constexpr size_t kSearchedWords = 32;

// v8::internal::SamplingHeapProfiler::Observer, in words. Its virtual functions are two destructors and Step.
enum ObserverField : uint8_t { kVtable, kStepSize, kProfiler, kHeap, kRandom, kRate, kObserverWords };
constexpr size_t kStepSlot = 2;

thread_local HeapSampler* samplerOfThisThread = nullptr;

using Words = std::array<uintptr_t, kSearchedWords>;

Words wordsAt(uintptr_t address) {
  Words words{};
  readOwnMemory(address, words.data(), sizeof words);
  return words;
}

VtableCopy& observerTable(const void* observer) {
  static VtableCopy& table = *new VtableCopy(observer);
  return table;
}

}  // namespace

HeapSampler::HeapSampler(v8::Isolate* isolate, MemoryLog& log)
    : _isolate(isolate),
      _log(log),
      _stepBytes(std::min(log.interval() / kStepsPerSample, kLongestStep)),
      _picker(log.interval()) {
  v8::HeapProfiler* heapProfiler = isolate->GetHeapProfiler();
  const Words before = wordsAt(reinterpret_cast<uintptr_t>(heapProfiler));
  if (!heapProfiler->StartSamplingHeapProfiler(_stepBytes)) {
    log.warn("V8's heap sampler is taken, as by --heap-prof or an inspector, so only memory off the heap is recorded");
    return;
  }

  const Words after = wordsAt(reinterpret_cast<uintptr_t>(heapProfiler));
  for (size_t i = 0; i < kSearchedWords; i++) {
    if (before[i] != 0 || after[i] == 0 || !takeOverObserver(after[i])) continue;
    _profilerField = reinterpret_cast<const uintptr_t*>(heapProfiler) + i;
    _profiler = after[i];
    samplerOfThisThread = this;
    return;
  }
  heapProfiler->StopSamplingHeapProfiler();
  log.warn("this V8's heap sampler is not laid out as expected, so only memory off the heap is recorded");
}

HeapSampler::~HeapSampler() {
  samplerOfThisThread = nullptr;
  if (isInPlace()) _isolate->GetHeapProfiler()->StopSamplingHeapProfiler();
}

bool HeapSampler::takeOverObserver(uintptr_t profiler) {
  const Words words = wordsAt(profiler);
  for (size_t at = 0; at + kObserverWords <= kSearchedWords; at++) {
    if (words[at + kProfiler] != profiler || words[at + kRate] != _stepBytes || words[at + kStepSize] != _stepBytes)
      continue;
    _observer = reinterpret_cast<uintptr_t*>(profiler) + at;
    observerTable(_observer).replace(kStepSlot, onStep);
    return observerTable(_observer).install(_observer);
  }
  return false;
}

bool HeapSampler::isInPlace() const {
  return _profilerField != nullptr && *_profilerField == _profiler && observerTable(_observer).isUsedBy(_observer);
}

void HeapSampler::warnIfDisplaced() {
  if (_profilerField == nullptr || isInPlace()) return;
  _profilerField = nullptr;
  _log.warn("an inspector stopped V8's heap sampler, so later allocations on the heap are missing");
}

void HeapSampler::onStep(void* /*observer*/, int /*bytes*/, uintptr_t address, size_t size) {
  if (address != 0 && samplerOfThisThread != nullptr) samplerOfThisThread->sample(address, size);
}

void HeapSampler::sample(uintptr_t address, size_t size) {
  const auto bytes = static_cast<double>(size);
  const double chance = -std::expm1(-bytes / static_cast<double>(_stepBytes));
  const uint64_t weight = _picker.weigh(std::llround(bytes / chance));
  const uint64_t id = weight != 0 ? _log.allocated(size, weight, Space::kHeap) : 0;
  if (id == 0) return;

  // A handle is a pointer to a tagged address. V8 has put a filler there, so that the place can be held already.
  const uintptr_t tagged = address + v8::internal::kHeapObjectTag;
  Block& block = _blocks.emplace_front();
  block.owner = this;
  block.id = id;
  block.place = _blocks.begin();
  block.object.Reset(_isolate, std::bit_cast<v8::Local<v8::Value>>(&tagged));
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
