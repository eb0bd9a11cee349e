#pragma once

#include <span>

#include "core/address_cache.h"
#include "core/guest.h"
#include "core/last_stack.h"
#include "v8/signal/frame_walker.h"
#include "v8/sites.h"
#include "v8/zones.h"

namespace profctl::js {

// Turns what FrameWalker recorded into named frames and a VM state.
class Resolver final : public GuestResolver {
 public:
  Resolver(std::shared_ptr<CodeLog> log, BuiltinRange builtins, const FrameWalker& walker, ZoneNames& zones)
      : _locator(std::move(log), builtins), _sites(_locator), _zones(zones), _walker(walker) {}

  void beginBatch() override;
  void endBatch(StackBuilder& stack) override;
  VmState resolve(const RawSample& sample, StackBuilder& stack) override;

 private:
  // The words that the handler recorded for one frame.
  struct RawFrame {
    uintptr_t address = 0;
    Word bytecode = 0;
    bool isLeaf = false;
    uint8_t hints = 0;
    std::span<const Word> stackTop;
    uintptr_t bytecodeInRegister = 0;
  };

  static RawFrame takeFrame(std::span<const Word>& words);
  Site* runningSite(uintptr_t address);
  Site* resumedBuiltin(uintptr_t returnAddress);
  Site* interpretedSite(const RawFrame& frame);
  void addSite(const Site& site) { addFrames(site.frames()); }
  void addFrames(std::span<const FrameRef> frames);
  void addCaller(const RawFrame& frame);
  void addLeaf(const RawFrame& frame);
  bool hasOwnFrame(Site& site, const RawFrame& frame);
  void addCallerOfFrameless(const Site& leaf, const RawFrame& frame);

  CodeLocator _locator;
  Sites _sites;
  // Most frames of a sample are callers that earlier samples had.
  AddressCache<std::span<const FrameRef>> _callers{11};
  uint64_t _callersRevision = 0;
  LastStack _last;
  // The code version and the sites' revision under which it was named.
  std::pair<uint32_t, uint64_t> _lastMeaning;
  ZoneWriter _zones;
  const FrameWalker& _walker;
  uint32_t _versionAtBatchStart = 0;

  StackBuilder* _stack = nullptr;
  std::optional<VmState> _leafState;
};

}  // namespace profctl::js
