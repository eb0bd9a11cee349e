#pragma once

#include <unordered_map>

#include "core/stream_writer.h"
#include "v8/code_locator.h"

namespace profctl::js {

// What one address in V8's code or bytecode stands for.
struct Site {
  PlacedCode placed;
  uint32_t generation = 0;
  // The inlined calls, innermost first, then the code's own frame.
  std::vector<FrameRef> frames;
  // Whether the code has built its frame by this address, where its start shows that. Found on first need.
  enum Framing : uint8_t { kNotExamined, kBeforeFrame, kInFrame, kVaries } framing = kNotExamined;

  const Code& code() const { return *placed.code; }
};

// Names addresses, and remembers them: most samples repeat the addresses of earlier ones.
class Sites {
 public:
  explicit Sites(CodeLocator& locator) : _locator(locator) {}

  // Call before each sample. Until the next call, the sites that were returned stay where they are.
  void beginSample(StreamWriter& stream);
  // While this stays the same, all sites that were returned stay true and where they are.
  uint64_t revision() const { return _clearings + _locator.erasures(); }
  // Null if no known code is there.
  Site* at(uintptr_t address);
  static Site::Framing framingOf(Site& site, uintptr_t address);
  FrameRef frameOf(const Code& code, FrameKind kind, SourcePosition position);

 private:
  bool callsSlowPath(uintptr_t address);
  std::vector<FrameRef> framesAt(const Code& code, uint32_t offset);

  CodeLocator& _locator;
  StreamWriter* _stream = nullptr;
  uint64_t _epoch = 0;
  uint64_t _clearings = 0;
  std::unordered_map<uintptr_t, Site> _sites;
};

}  // namespace profctl::js
