#pragma once

#include <pthread.h>
#include <sys/types.h>

#include <functional>
#include <string>

#include "core/failure.h"

namespace profctl {

// One of the agent's own threads. It takes no signals, so those meant for the program still reach the program. It
// shares the descriptor table of the thread that starts it.
class BackgroundThread {
 public:
  static constexpr const char* kNamePrefix = "profctl-";
  // The usual stack is 8 MB, all of which counts against "ulimit -v".
  static constexpr size_t kSmallStack = 1 << 20;
  static constexpr size_t kUsualStack = 0;

  Outcome start(const char* role, std::function<void()> body, size_t stackBytes = kSmallStack);
  void join();
  // Whether the process has such threads, and none of the program's but the calling one.
  static bool areOnlyOtherThreads();
  static void forgetAfterFork();

 private:
  int create(size_t stackBytes);

  std::function<void()> _body;
  std::string _name;
  bool _hasAgentTable = false;
  pthread_t _thread{};
  bool _running = false;
};

pid_t currentThreadId();
// The kernel counts a thread for a moment after it has been joined. False if the process has more than that.
bool awaitThreadCount(size_t count);

// Whether this thread may use the agent's descriptors. Threads that it starts inherit that.
bool hasAgentTable();
void markAgentTable();

}  // namespace profctl
