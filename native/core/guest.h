// All that the core knows of a language runtime.
#pragma once

#include <sys/types.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/signal/sampler.h"
#include "core/stream_writer.h"

namespace profctl {

class MemoryLog;
class StackBuilder;

// An index into Guest::states.
using VmState = uint8_t;

struct Guest {
  std::vector<std::string> states;
  VmState hostState;                    // for host code that says nothing more
  std::optional<VmState> waitingState;  // for a thread that the wall clock finds blocked
  // What running inside a host function shows of the state, such as "collecting garbage".
  std::optional<VmState> (*stateInside)(std::string_view function);
  // The name for a thread that has this host function on its stack, or null.
  const char* (*threadRunning)(std::string_view function);
  // Whether a host function is part of the allocator, which allocations' stacks leave out.
  bool (*isAllocator)(std::string_view function);
  const char* memoryKind;  // the stream's `memory` attribute
  Attributes attributes;
  // A sample in the kernel would cut short a sleep that the program does not retry.
  bool retriesSystemCalls = true;
  // The guest has a clock of its own, and calls submitOwnSample.
  bool samplesItself = false;
  // What the user should know if a thread that is no guest has this address on its stack, or null.
  const char* (*warningOutsideGuest)(uintptr_t address) = nullptr;
};

// Names the raw samples of one guest thread during one recording. It runs on the writer thread.
class GuestResolver {
 public:
  virtual ~GuestResolver() = default;

  // Around each batch of samples.
  virtual void beginBatch() = 0;
  virtual void endBatch(StackBuilder& stack) = 0;
  virtual VmState resolve(const RawSample& sample, StackBuilder& stack) = 0;
};

// A thread that runs guest code.
class GuestThread : public GuestWalker {
 public:
  GuestThread(pid_t tid, std::string name) : _tid(tid), _name(std::move(name)) {}
  virtual ~GuestThread() = default;

  pid_t tid() const { return _tid; }
  const std::string& name() const { return _name; }

  // These may come from any thread, and must not wait for the guest. Two recordings can run at once.
  virtual std::unique_ptr<GuestResolver> beginRecording() = 0;
  // Follows the destruction of a resolver.
  virtual void endRecording() = 0;
  // Null ends it.
  virtual void recordMemory(std::shared_ptr<MemoryLog> log) = 0;
  // Does the log's final collection: at once if called on this thread, and otherwise soon.
  virtual void collectGarbage() = 0;
  // Called on this thread after it has itself started or stopped a recording, to do at once what was left for it.
  virtual void synchronize() {}

 private:
  pid_t _tid;
  std::string _name;
};

}  // namespace profctl
