// Two threads take samples in such a way that one is always inside the handler, as happens with many busy threads.
// It prints a line for each wait for running handlers that has come to an end.
#include <cstdio>
#include <memory>
#include <thread>
#include <vector>

#include "core/signal_gate.h"

namespace profctl {
namespace {

std::atomic<uint64_t> entries{0};
std::atomic<bool> done{false};

class Relay final : public GuestWalker {
  void capture(StackWalk& /*walk*/, RawSample& /*sample*/) override {
    for (const uint64_t own = ++entries; entries == own && !done;) std::this_thread::yield();
  }
};

void takeSamples(Sampler& sampler, size_t index) {
  static Relay relay;
  static ThreadSlot slots[2];
  slots[index].guest = &relay;
  slots[index].clock = ClockKind::kWall;
  sampler.slots[index] = &slots[index];
  sampler.tids[index] = gettid();
  siginfo_t tick{};
  tick.si_code = POLL_IN;
  ucontext_t context{};
  while (!done) onSampleSignal(kSampleSignal, &tick, &context);
}

}  // namespace
}  // namespace profctl

int main() {
  using namespace profctl;
  std::vector<uint64_t> ring(1024);
  const auto sampler = std::make_unique<Sampler>(ring.data(), ring.size());
  const UnwindIndex noModules(nullptr, 0);
  sampler->unwindIndex = &noModules;
  sampler->slotCount = 2;
  sem_init(&sampler->wakeWriter, 0, 0);
  openSignalGate(*sampler);
  std::thread one(takeSamples, std::ref(*sampler), 0);
  std::thread other(takeSamples, std::ref(*sampler), 1);

  while (entries < 2) std::this_thread::yield();
  for (int round = 0; round < 3; round++) {
    // Whoever is inside leaves only after another has entered.
    const uint64_t before = entries;
    awaitRunningHandlers();
    puts(entries > before ? "waited" : "did not wait");
  }
  done = true;
  one.join();
  other.join();
}
