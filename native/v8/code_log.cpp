#include "v8/code_log.h"

#include <iterator>
#include <utility>

namespace profctl::js {
namespace {

constexpr size_t kMaxWaitingEvents = 1'000'000;

}  // namespace

void CodeLog::record(const v8::JitCodeEvent& event, std::atomic<uint32_t>& version) {
  CodeEvent entry = {0, static_cast<uint32_t>(event.code_len), reinterpret_cast<uintptr_t>(event.code_start), 0,
                     nullptr};
  if (event.type == v8::JitCodeEvent::CODE_MOVED) {
    entry.movedFrom = std::exchange(entry.start, reinterpret_cast<uintptr_t>(event.new_code_start));
  } else {
    entry.code = _reader.read(event);
    if (!entry.code) return;
  }
  record(std::move(entry), version);
}

void CodeLog::record(CodeEvent entry, std::atomic<uint32_t>& version) {
  const std::lock_guard lock(_mutex);
  if (_events.size() == kMaxWaitingEvents) {
    _events.clear();
    _overflowed = true;
  }
  entry.version = ++version;
  _events.push_back(std::move(entry));
}

bool CodeLog::take(std::deque<CodeEvent>& events) {
  std::deque<CodeEvent> taken;
  std::unique_lock lock(_mutex);
  taken.swap(_events);
  const bool complete = !std::exchange(_overflowed, false);
  lock.unlock();

  if (!complete || events.empty()) events.swap(taken);
  else std::ranges::move(taken, std::back_inserter(events));
  return complete;
}

}  // namespace profctl::js
