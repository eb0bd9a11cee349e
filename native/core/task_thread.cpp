#include "core/task_thread.h"

#include <utility>

#include "core/latch.h"

namespace profctl {

Outcome TaskThread::start(const char* role, Task first, size_t stackBytes) {
  const std::lock_guard lock(_mutex);
  Outcome failure = _thread.start(
      role, [this] { run(); }, stackBytes);
  _isOpen = !failure;
  if (_isOpen) _tasks.push_back(std::move(first));
  return failure;
}

bool TaskThread::post(Task task) {
  const std::lock_guard lock(_mutex);
  if (_isOpen) _tasks.push_back(std::move(task));
  _changed.notify_one();
  return _isOpen;
}

bool TaskThread::call(const Task& task) {
  Latch done;
  const bool posted = post([&] {
    task();
    done.open();
  });
  if (posted) done.wait();
  return posted;
}

void TaskThread::close() {
  const std::lock_guard lock(_mutex);
  _isOpen = false;
  _changed.notify_one();
}

bool TaskThread::isCurrent() {
  const std::lock_guard lock(_mutex);
  return _tid == currentThreadId();
}

void TaskThread::run() {
  std::unique_lock lock(_mutex);
  _tid = currentThreadId();
  while (true) {
    _changed.wait(lock, [this] { return !_isOpen || !_tasks.empty(); });
    if (_tasks.empty()) break;
    Task task = std::move(_tasks.front());
    _tasks.pop_front();
    lock.unlock();
    std::exchange(task, nullptr)();
    lock.lock();
  }
  _tid = 0;
}

}  // namespace profctl
