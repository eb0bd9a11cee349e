#pragma once

#include <pthread.h>
#include <sys/types.h>

#include <functional>

namespace profctl {

// One of the agent's own threads. It takes no signals, so those meant for the program still reach the program.
class BackgroundThread {
 public:
  static constexpr const char* kNamePrefix = "profctl-";

  // Returns 0 or an errno value.
  int start(const char* role, std::function<void()> body);
  void join();

 private:
  std::function<void()> _body;
  pthread_t _thread{};
  bool _running = false;
};

pid_t currentThreadId();

}  // namespace profctl
