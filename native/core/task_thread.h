#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>

#include "core/background_thread.h"

namespace profctl {

// A thread that runs tasks in the order of their arrival.
class TaskThread {
 public:
  using Task = std::function<void()>;

  Outcome start(const char* role, Task first, size_t stackBytes = BackgroundThread::kSmallStack);
  // Both give false, and drop the task, unless the thread takes tasks. `call` waits for it.
  bool post(Task task);
  bool call(const Task& task);
  // The thread ends once it has run the tasks that it has.
  void close();
  void join() { _thread.join(); }
  bool isCurrent();

 private:
  void run();

  BackgroundThread _thread;
  std::mutex _mutex;
  std::condition_variable _changed;
  std::deque<Task> _tasks;
  bool _isOpen = false;
  pid_t _tid = 0;
};

}  // namespace profctl
