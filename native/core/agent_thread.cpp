#include "core/agent_thread.h"

#include <unistd.h>

#include "core/descriptor_table.h"
#include "core/latch.h"
#include "core/room.h"
#include "core/task_thread.h"

namespace profctl {
namespace {

struct AgentThread {
  std::mutex mutex;  // guards starting and ending
  TaskThread tasks;
  // Only the thread itself touches this: why it is of no use.
  Outcome failure;
};

AgentThread*& current() {
  static AgentThread* thread = new AgentThread;
  return thread;
}

void prepare(AgentThread& thread) {
  thread.failure = takePrivateDescriptorTable();
  if (!thread.failure) thread.failure = checkRoomForThreads();
  if (thread.failure) thread.tasks.close();
}

// Queues `task`, which is told whether the thread is of use.
Outcome post(std::function<void(const Outcome&)> task, unsigned delayMicroseconds) {
  AgentThread& thread = *current();
  TaskThread::Task run = [&thread, task = std::move(task)] { task(thread.failure); };
  if (thread.tasks.post(run)) return {};

  const std::lock_guard lock(thread.mutex);
  if (thread.tasks.post(run)) return {};
  thread.tasks.join();
  if (Outcome failure = checkRoomInMemory()) return failure;
  return thread.tasks.start("agent", [&thread, run = std::move(run), delayMicroseconds] {
    if (delayMicroseconds != 0) usleep(delayMicroseconds);
    prepare(thread);
    run();
  });
}

}  // namespace

Outcome runOnAgentThread(const std::function<Outcome()>& task) {
  if (current()->tasks.isCurrent()) return task();
  Latch done;
  Outcome outcome;
  const auto run = [&](const Outcome& unusable) {
    outcome = unusable ? unusable : task();
    done.open();
  };
  if (Outcome failure = post(run, 0)) return failure;
  done.wait();
  return outcome;
}

void postToAgentThread(std::function<void()> task, const std::function<void(const Failure&)>& giveUp,
                       unsigned delayMicroseconds) {
  auto run = [task = std::move(task), giveUp](const Outcome& unusable) {
    if (!unusable) task();
    else if (giveUp) giveUp(*unusable);
  };
  if (const Outcome failure = post(std::move(run), delayMicroseconds); failure && giveUp) giveUp(*failure);
}

void endAgentThread() {
  AgentThread& thread = *current();
  const std::lock_guard lock(thread.mutex);
  thread.tasks.close();
  thread.tasks.join();
}

void forgetAgentThreadAfterFork() {
  BackgroundThread::forgetAfterFork();
  current() = new AgentThread;
}

}  // namespace profctl
