#include "v8/interrupts.h"

#include "core/agent_thread.h"
#include "core/task_thread.h"

namespace profctl::js {
namespace {

TaskThread& thread = *new TaskThread;

}  // namespace

void startInterruptThread() {
  static std::mutex mutex;
  static bool started = false;
  const std::lock_guard lock(mutex);
  // Where there is no room for an agent, it is not needed.
  if (started || runOnAgentThread([] { return Outcome(); })) return;
  // By the second task it has its name, which keeps it from being sampled.
  started = !thread.start("wakeup", [] {}) && thread.call([] {});
}

void runWithProgramDescriptors(std::function<void()> task) { thread.post(std::move(task)); }

}  // namespace profctl::js
