#pragma once

#include <v8-profiler.h>

#include <functional>

#include "v8/builtin_range.h"
#include "v8/code_log.h"

namespace profctl::js {

// Follows an isolate's code, existing code included, through the part of V8's API that any number of listeners can use.
// It reads none of V8's objects, and so knows no lines, inlined calls, tiers or WebAssembly.
class PublicCodeEvents final : public v8::CodeEventHandler {
 public:
  // Makes the event for one log, which needs a Code of its own.
  using Describe = std::function<CodeEvent()>;

  PublicCodeEvents(v8::Isolate* isolate, std::function<void(const Describe&)> record);
  ~PublicCodeEvents() override { Disable(); }

  void Handle(v8::CodeEvent* event) override;

 private:
  std::shared_ptr<Code> codeOf(v8::CodeEvent& event) const;

  v8::Isolate* _isolate;
  std::function<void(const Describe&)> _record;
  void* _codeRange = nullptr;
  size_t _codeRangeSize = 0;
  BuiltinRange _builtins;
};

}  // namespace profctl::js
