#include "v8/heap_observer.h"

#include <v8-primitive.h>
#include <v8-profiler.h>

#include <bit>
#include <optional>
#include <string>
#include <utility>

#include "v8/layout.h"
#include "v8/object_words.h"
#include "v8/vtable_copy.h"

namespace profctl::js {
namespace {

// v8::internal::SamplingHeapProfiler::Observer, in words, and the field of the profiler that follows it.
enum ObserverField : uint8_t { kVtable, kStepSize, kProfiler, kHeap, kRandom, kRate, kNames };

constexpr uint64_t kTrialStep = 256;
constexpr int kTrialBytes = 8192;
constexpr int kTrialAttempts = 8;

std::optional<size_t> observerIn(uintptr_t profiler, const ObjectWords& words) {
  for (size_t at = 0; at + kNames < words.size(); at++) {
    if (profiler != 0 && words[at + kProfiler] == profiler && words[at + kRate] != 0 &&
        words[at + kRate] == words[at + kStepSize]) {
      return at;
    }
  }
  return {};
}

// What the function in the slot was last called with.
struct Trial {
  using Function = uintptr_t(void* observer, uintptr_t bytes, uintptr_t address, uintptr_t size);

  Function* original = nullptr;
  uintptr_t address = 0;
  uintptr_t size = 0;
};

thread_local Trial trial;

// It does no harm if the slot holds some other function.
uintptr_t onTrialStep(void* observer, uintptr_t bytes, uintptr_t address, uintptr_t size) {
  trial.address = address;
  trial.size = size;
  return trial.original(observer, bytes, address, size);
}

// Whether a new string is reported as it lies, and a handle is a pointer to a tagged address.
bool isReportedAsAllocated(v8::Isolate* isolate) {
  const v8::HandleScope handles(isolate);
  const std::string text(kTrialBytes, ' ');
  v8::Local<v8::Value> real;
  if (!v8::String::NewFromUtf8(isolate, text.data(), v8::NewStringType::kNormal, kTrialBytes).ToLocal(&real))
    return false;
  const uintptr_t tagged = trial.address + v8::internal::kHeapObjectTag;
  return trial.size - kTrialBytes < kTrialStep && wordsAt(std::bit_cast<uintptr_t>(real))[0] == tagged &&
         HeapObserver::handleOf(tagged) == real;
}

}  // namespace

v8::Local<v8::Value> HeapObserver::handleOf(const uintptr_t& tagged) {
  return std::bit_cast<v8::Local<v8::Value>>(&tagged);
}

HeapObserver::HeapObserver(v8::Isolate* isolate, uint64_t stepBytes, Step step) : _isolate(isolate) {
  if (!findFields()) return;
  static const bool passed = passesTrial();
  void* observer = passed ? start(stepBytes) : nullptr;
  if (observer == nullptr) return;
  static VtableCopy& table = *new VtableCopy(observer);
  table.replace(layout().observerStepSlot, step);
  if (!table.install(observer)) stop();
}

HeapObserver::~HeapObserver() { stop(); }

// They are found through a running profiler: the program's, or else one that is started for this.
bool HeapObserver::findFields() {
  v8::HeapProfiler* owner = _isolate->GetHeapProfiler();
  const bool started = owner->StartSamplingHeapProfiler();
  auto* fields = reinterpret_cast<uintptr_t*>(owner);
  const ObjectWords values = wordsAt(reinterpret_cast<uintptr_t>(owner));
  for (size_t i = 0; i < values.size() && _profilerField == nullptr; i++) {
    const ObjectWords words = wordsAt(values[i]);
    const std::optional<size_t> observer = observerIn(values[i], words);
    if (!observer || words[*observer + kNames] == 0) continue;
    const auto* names = std::ranges::find(values, words[*observer + kNames]);
    if (names == values.end()) continue;
    _profilerField = fields + i;
    _namesField = fields + (names - values.begin());
  }
  if (started) owner->StopSamplingHeapProfiler();
  return _profilerField != nullptr && (!started || *_profilerField == 0);
}

bool HeapObserver::passesTrial() {
  void* observer = start(kTrialStep);
  if (observer == nullptr) return false;
  VtableCopy table(observer);
  trial.original = table.original<Trial::Function>(layout().observerStepSlot);
  table.replace(layout().observerStepSlot, onTrialStep);
  bool passed = false;
  if (table.install(observer)) {
    for (int attempt = 0; attempt < kTrialAttempts && !passed; attempt++) passed = isReportedAsAllocated(_isolate);
    table.uninstall(observer);
  }
  stop();
  return passed;
}

void* HeapObserver::start(uint64_t stepBytes) {
  const uintptr_t other = std::exchange(*_profilerField, 0);
  _isolate->GetHeapProfiler()->StartSamplingHeapProfiler(stepBytes);
  _profiler = std::exchange(*_profilerField, other);
  if (const auto at = observerIn(_profiler, wordsAt(_profiler))) return reinterpret_cast<uintptr_t*>(_profiler) + *at;
  stop();
  return nullptr;
}

void HeapObserver::stop() {
  if (_profiler == 0) return;
  const uintptr_t other = std::exchange(*_profilerField, std::exchange(_profiler, 0));
  // V8 takes this profiler for the only one, and replaces the table of names, which the other still needs. It gets a
  // spare one to delete: the one that it made last time.
  thread_local uintptr_t spareNames = 0;
  if (other != 0) std::swap(*_namesField, spareNames);
  _isolate->GetHeapProfiler()->StopSamplingHeapProfiler();
  if (other != 0) std::swap(*_namesField, spareNames);
  *_profilerField = other;
}

}  // namespace profctl::js
