#pragma once

#include <v8-callbacks.h>

#include <atomic>
#include <unordered_map>

#include "v8/code_label.h"
#include "v8/heap_reader.h"

namespace profctl::js {

// Describes code as V8 announces it. It runs inside V8, which forbids allocating on the JavaScript heap here.
class CodeReader {
 public:
  // Null for code that needs no name.
  std::shared_ptr<Code> read(const v8::JitCodeEvent& event);

  // Once true, functions come without running lines and inlined calls.
  bool sawLayoutMismatch() const { return _mismatch; }

 private:
  // One part of the layout. It is read through the kernel until it has matched several times.
  struct Trial {
    uint32_t matches = 0;
    uint32_t mismatches = 0;
  };

  template <typename Read>
  bool attempt(Trial& trial, Read read);
  std::shared_ptr<const Script> scriptOf(const v8::JitCodeEvent& event, std::string_view file);

  std::atomic<bool> _mismatch{!layout().complete};
  Trial _scriptTrial;
  std::unordered_map<FrameKind, Trial> _codeTrials;
  std::unordered_map<int, std::weak_ptr<const Script>> _scripts;
  size_t _scriptsAfterSweep = 0;
};

}  // namespace profctl::js
