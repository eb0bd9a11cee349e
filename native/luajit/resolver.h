#pragma once

#include "core/last_stack.h"
#include "luajit/frame_namer.h"
#include "luajit/trace_events.h"

namespace profctl::lua {

// Names the words of one thread's samples, and passes on its compiler's events.
class Resolver final : public GuestResolver {
 public:
  Resolver(std::shared_ptr<TraceLog> traces, std::string warning)
      : _traces(std::move(traces)), _warning(std::move(warning)) {}

  // Libraries are found between batches.
  void beginBatch() override { _last.forget(); }
  void endBatch(StackBuilder& stack) override;
  VmState resolve(const RawSample& sample, StackBuilder& stack) override;

 private:
  static void addHostFunction(uint32_t id, StackBuilder& stack);
  static void addZone(uint32_t id, StackBuilder& stack);

  FrameNamer _namer;
  LastStack _last;
  uint64_t _lastEpoch = 0;
  TraceWriter _traces;
  std::string _warning;
};

}  // namespace profctl::lua
