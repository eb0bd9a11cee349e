// Runs the whole core without a runtime: two threads work and allocate while recordings start and stop around them.
// Usage: core_driver PATH ROUNDS. It prints each recording's count of samples and of sampled bytes.
#include <sys/socket.h>

#include <cstdio>
#include <cstdlib>
#include <thread>

#include "core/agent_thread.h"
#include "core/commands.h"
#include "core/profiler.h"

namespace profctl {
namespace {

class HostResolver final : public GuestResolver {
 public:
  void beginBatch() override {}
  void endBatch(StackBuilder& /*stack*/) override {}
  VmState resolve(const RawSample& sample, StackBuilder& stack) override {
    for (uint32_t i = 0; i < sample.header.wordCount; i++) stack.addWord(sample.words[i]);
    return 0;
  }
};

class Worker final : public GuestThread {
 public:
  Worker() : GuestThread(currentThreadId(), "worker") {}

  void capture(StackWalk& walk, RawSample& sample) override { captureHostStack(walk, sample); }
  std::unique_ptr<GuestResolver> beginRecording() override { return std::make_unique<HostResolver>(); }
  void endRecording() override {}
  void collectGarbage() override {}

  void recordMemory(std::shared_ptr<MemoryLog> log) override {
    const std::lock_guard lock(_mutex);
    _log = std::move(log);
  }

  void work() {
    for (volatile int i = 0; i < 20'000; i = i + 1) {
    }
    const std::lock_guard lock(_mutex);
    if (!_log) return;
    if (const uint64_t block = _log->allocated(64, 1024, Space::kHeap)) _log->freed(block);
    if (_log->beginFinalCollection(tid())) _log->collected({CollectionKind::kFinal, static_cast<uint32_t>(tid())});
  }

 private:
  std::mutex _mutex;
  std::shared_ptr<MemoryLog> _log;
};

std::atomic<bool> done{false};

void runWorker(int turns) {
  const auto worker = std::make_shared<Worker>();
  Profiler::instance().addThread(worker);
  for (; turns != 0 && !done; turns--) worker->work();
  Profiler::instance().removeThread(worker);
}

}  // namespace
}  // namespace profctl

int main(int /*count*/, char** arguments) {
  using namespace profctl;
  Profiler& profiler = Profiler::create({.states = {"HOST"},
                                         .hostState = 0,
                                         .waitingState = {},
                                         .stateInside = [](std::string_view) -> std::optional<VmState> { return {}; },
                                         .threadRunning = [](std::string_view) -> const char* { return nullptr; },
                                         .isAllocator = [](std::string_view) { return false; },
                                         .memoryKind = "sampled",
                                         .attributes = {}});
  const Outcome failure = runOnAgentThread([&]() -> Outcome {
    int unread[2];
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, unread) != 0) return systemFailure("socketpair", errno);
    profiler.subscribers().add(Descriptor(unread[0]), "");
    return {};
  });
  if (failure) return 1;

  std::thread lasting(runWorker, -1);
  std::thread passing([] {
    while (!done) std::thread(runWorker, 300).join();
  });
  for (long round = strtol(arguments[2], nullptr, 10); round > 0; round--) {
    answer(formatMessage({{"verb", "start"}, {"interval", "0.5"}, {"memory", "1"}, {"path", arguments[1]}}));
    for (Report report; report.counters.empty() || report.counters[0] < 100 || report.allocated == 0; usleep(20'000)) {
      report = profiler.status(Only::kAny).report;
    }
    if (profiler.stop(Only::kAny)) return 1;
    const Report report = profiler.status(Only::kAny).report;
    printf("%lu %lu\n", report.counters[0], report.allocated);
  }
  done = true;
  lasting.join();
  passing.join();
}
