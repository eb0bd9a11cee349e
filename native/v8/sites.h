#pragma once

#include "core/address_map.h"
#include "core/stream_writer.h"
#include "v8/code_locator.h"

namespace profctl::js {

// What one address in V8's code or bytecode stands for.
struct Site {
  PlacedCode placed;
  uint32_t generation = 0;
  uint16_t inlinedCount = 0;
  // Whether the code has built its frame by this address, where its start shows that. Found on first need.
  enum Framing : uint8_t { kNotExamined, kBeforeFrame, kInFrame, kVaries } framing = kNotExamined;
  FrameRef own{};
  // Only if there are inlined calls: those, innermost first, then `own`.
  std::unique_ptr<FrameRef[]> withInlined;

  const Code& code() const { return *placed.code; }
  std::span<const FrameRef> frames() const {
    return {withInlined ? withInlined.get() : &own, inlinedCount + size_t{1}};
  }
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
  Site describe(PlacedCode placed, uint32_t offset);

  CodeLocator& _locator;
  StreamWriter* _stream = nullptr;
  uint64_t _epoch = 0;
  uint64_t _clearings = 0;
  AddressMap<Site> _sites;
};

}  // namespace profctl::js
