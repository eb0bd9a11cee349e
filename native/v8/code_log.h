#pragma once

#include <deque>
#include <mutex>

#include "v8/code_reader.h"

namespace profctl::js {

struct CodeEvent {
  uint32_t version;  // samples with this code version or a later one came after the event
  uint32_t size;
  uintptr_t start;
  uintptr_t movedFrom;  // 0 for new code
  std::shared_ptr<Code> code;
};

// Carries one isolate's code events to the writer. They do not go through the ring: a full ring drops what it is
// given, and a dropped event would give later samples a wrong name.
class CodeLog {
 public:
  // Moves come from the collector's threads, and all else from the isolate's own.
  void record(const v8::JitCodeEvent& event, std::atomic<uint32_t>& version);
  void record(CodeEvent entry, std::atomic<uint32_t>& version);
  // Appends to `events`. False if some were lost, because the writer had stalled.
  bool take(std::deque<CodeEvent>& events);

  bool sawLayoutMismatch() const { return _reader.sawLayoutMismatch(); }
  // Events come from PublicCodeEvents from now on.
  void notePublicEvents() { _hasPublicEvents = true; }
  bool hasPublicEvents() const { return _hasPublicEvents; }

 private:
  CodeReader _reader;
  std::mutex _mutex;
  std::deque<CodeEvent> _events;
  bool _overflowed = false;
  std::atomic<bool> _hasPublicEvents{false};
};

}  // namespace profctl::js
