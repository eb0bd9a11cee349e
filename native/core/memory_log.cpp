#include "core/memory_log.h"

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <cstring>
#include <iterator>
#include <utility>

#include "core/signal/time.h"

namespace profctl {
namespace {

// A thread in a long native call cannot collect until it returns.
constexpr std::chrono::seconds kTimeToBeginCollection{1};
constexpr std::chrono::seconds kLongestCollection{60};
// Frees are bounded by the allocations that got through, but nothing bounds collections while the writer is stalled.
constexpr size_t kBacklogForCollections = 100'000;

__attribute__((noinline)) void captureOwnStack(const Sampler& sampler, const ThreadSlot& slot, RawSample& sample) {
  thread_local StackExtent extent;
  ucontext_t context{};
  captureRegisters(context);
  extent.reach(context.uc_mcontext.gregs[REG_RSP], slot.isMain);
  StackWalk walk(context, extent, *sampler.unwindIndex.load());
  captureStack(slot, walk, sample);
}

}  // namespace

uint64_t MemoryLog::allocated(uint64_t size, uint64_t weight, Space space) {
  const std::lock_guard lock(_mutex);
  if (_sampler == nullptr) return 0;
  const int savedErrno = errno;
  bool pushed = false;
  if (const ThreadSlot* slot = currentSlot(*_sampler)) {
    _scratch.header = {};
    _scratch.header.time = monotonicNow();
    _scratch.header.thread = slot->serial;
    _scratch.header.isAllocation = true;
    captureOwnStack(*_sampler, *slot, _scratch);

    const Allocation allocation = {++_lastBlock, size, weight, space};
    const uint32_t stackWords = std::min<uint32_t>(_scratch.header.wordCount, RawSample::kMaxWords - kAllocationWords);
    _scratch.header.wordCount = stackWords;
    memcpy(_scratch.words + stackWords, &allocation, sizeof allocation);
    pushed = _sampler->ring.push(&_scratch, RawSample::kHeaderWords + stackWords + kAllocationWords);
    wakeWriterIfUrgent(*_sampler, _scratch);
  } else {
    _droppedOnUnknownThreads += weight;
  }
  if (!pushed) _dropped += weight;
  errno = savedErrno;
  return pushed ? _lastBlock : 0;
}

void MemoryLog::add(decltype(Event::what) what) {
  const std::lock_guard lock(_mutex);
  const auto* collection = std::get_if<Collection>(&what);
  const bool isRoutine = collection != nullptr && collection->kind != CollectionKind::kFinal;
  if (_sampler == nullptr || (isRoutine && _events.size() > kBacklogForCollections)) return;
  _events.push_back({monotonicNow(), std::move(what)});
}

void MemoryLog::collected(const Collection& collection) {
  add(collection);
  if (collection.kind == CollectionKind::kFinal) cancelFinalCollection(static_cast<pid_t>(collection.tid));
}

void MemoryLog::expectFinalCollection(pid_t tid) {
  const std::lock_guard lock(_mutex);
  _expected.insert(tid);
}

bool MemoryLog::beginFinalCollection(pid_t tid) {
  const std::lock_guard lock(_mutex);
  if (_expected.erase(tid) == 0) return false;
  _collecting.insert(tid);
  _progress.notify_all();
  return true;
}

void MemoryLog::cancelFinalCollection(pid_t tid) {
  const std::lock_guard lock(_mutex);
  _expected.erase(tid);
  _collecting.erase(tid);
  _progress.notify_all();
}

void MemoryLog::closeAfterFinalCollections() {
  std::unique_lock lock(_mutex);
  _progress.wait_for(lock, kTimeToBeginCollection, [this] { return _expected.empty(); });
  const bool allBegan = std::exchange(_expected, {}).empty();
  const bool allEnded = _progress.wait_for(lock, kLongestCollection, [this] { return _collecting.empty(); });
  if (!allBegan || !allEnded) {
    _events.push_back(
        {monotonicNow(), "a thread was too busy to collect garbage at the stop, so what it holds includes garbage"});
  }
  _sampler = nullptr;
}

bool MemoryLog::closed() {
  const std::lock_guard lock(_mutex);
  return _sampler == nullptr;
}

void MemoryLog::take(std::deque<Event>& events) {
  std::deque<Event> taken;
  std::unique_lock lock(_mutex);
  taken.swap(_events);
  lock.unlock();
  std::ranges::move(taken, std::back_inserter(events));
}

}  // namespace profctl
