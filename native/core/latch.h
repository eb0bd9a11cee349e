#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>

namespace profctl {

// Lets threads wait for something that happens once. A waiter may destroy it as soon as it has opened.
class Latch {
 public:
  void open() {
    const std::lock_guard lock(_mutex);
    _isOpen = true;
    _opened.notify_all();
  }

  void wait() {
    std::unique_lock lock(_mutex);
    _opened.wait(lock, [this] { return _isOpen; });
  }

  void waitAtMost(std::chrono::milliseconds limit) {
    std::unique_lock lock(_mutex);
    _opened.wait_for(lock, limit, [this] { return _isOpen; });
  }

 private:
  std::mutex _mutex;
  std::condition_variable _opened;
  bool _isOpen = false;
};

}  // namespace profctl
