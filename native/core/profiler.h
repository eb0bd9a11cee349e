#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "core/recording.h"

namespace profctl {

// The process's profiler: its guest threads, and at most one recording. Any thread may call it.
class Profiler {
 public:
  // The first call decides the guest. The profiler is never destroyed, since other threads run on during exit.
  static Profiler& create(Guest guest);
  static Profiler& instance();

  const Guest& guest() const { return _guest; }
  void addThread(const std::shared_ptr<GuestThread>& thread);
  // Call on that thread: afterwards the handler no longer enters its guest.
  void removeThread(const std::shared_ptr<GuestThread>& thread);

  Outcome start(const Options& options);
  Outcome stop();
  // Of the running recording, or else of the last one.
  Report report();

 private:
  explicit Profiler(Guest guest);
  void stopAtExit();

  Guest _guest;
  pid_t _pid;
  std::mutex _mutex;
  std::vector<std::shared_ptr<GuestThread>> _threads;
  std::unique_ptr<Recording> _recording;
  Report _lastReport;
};

}  // namespace profctl
