#pragma once

#include <semaphore.h>
#include <sys/types.h>

#include <atomic>
#include <csignal>

#include "core/signal/ring.h"
#include "core/signal/stack_walk.h"
#include "core/signal/time_ledger.h"

namespace profctl {

// Ignored by default, so a tick that misses the handler cannot end the process. See docs/architecture.md.
constexpr int kSampleSignal = SIGURG;
constexpr size_t kMaxThreads = 1024;

enum class ClockKind : uint8_t { kPerf, kPerfUserOnly, kTimer, kWall, kNone };

// The part of a guest that runs in the handler, on the guest's own thread.
class GuestWalker {
 public:
  virtual void capture(StackWalk& walk, RawSample& sample) = 0;

 protected:
  ~GuestWalker() = default;
};

// What the handler keeps for one thread. Only that thread touches the plain fields once the slot is published.
struct ThreadSlot {
  uint32_t serial = 0;
  bool isMain = false;
  // The clock that this thread really got. Until it has one, signals pass it by and the ledger is the writer's.
  std::atomic<ClockKind> clock{ClockKind::kNone};
  std::atomic<GuestWalker*> guest{nullptr};
  TimeLedger ledger;
  // After a slow walk, signals before this time are let pass, and the next sample stands for them too.
  int64_t restUntil = 0;
  bool rested = false;
  StackExtent stack;
  RawSample scratch;
};

// All that the handler and the writer thread share during one recording.
struct Sampler {
  Sampler(uint64_t* ringMemory, size_t ringWords) : ring(ringMemory, ringWords) {}

  int64_t interval = 0;
  Ring ring;
  std::atomic<const UnwindIndex*> unwindIndex{nullptr};

  // A slot is published by storing its thread's id, and withdrawn by storing 0.
  std::atomic<size_t> slotCount{0};
  std::atomic<pid_t> tids[kMaxThreads] = {};
  ThreadSlot* slots[kMaxThreads] = {};
  // Each thread's pthread_self, which spares the handler a system call. Cleared whenever a slot is published,
  // since a new thread can get an old one's.
  std::atomic<uintptr_t> selves[kMaxThreads] = {};

  sem_t wakeWriter{};
  std::atomic<bool> wakeRequested{false};
  std::atomic<bool> sawUnknownCode{false};

  std::atomic<uint64_t> taken{0};
  std::atomic<uint64_t> dropped{0};
  std::atomic<uint64_t> handlerTime{0};
};

// The handler's only way to a recording. It stays installed for good, since the program may chain to it.
struct SignalGate {
  std::atomic<Sampler*> sampler{nullptr};
  // Handlers count themselves on one side, so that the other can be waited for while new ones keep coming.
  std::atomic<int> handlersRunning[2] = {};
  std::atomic<int> side{0};
  // The program's own handler, or null. One that takes a single argument ignores the others.
  std::atomic<void (*)(int, siginfo_t*, void*)> displaced{nullptr};
};

extern SignalGate signalGate;

// Null for a thread that is not known yet.
ThreadSlot* currentSlot(const Sampler& sampler);
void captureStack(const ThreadSlot& slot, StackWalk& walk, RawSample& sample);
void wakeWriterIfUrgent(Sampler& sampler, const RawSample& sample);
// For a guest that samples itself: the interval of the recording that takes samples, or 0 if there is none.
int64_t runningInterval();
// Weighs a sample of the calling thread by its CPU time, and queues it. False if no recording takes samples.
bool submitOwnSample(RawSample& sample);
void onSampleSignal(int signal, siginfo_t* info, void* context);

}  // namespace profctl
