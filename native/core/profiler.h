#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "core/recording.h"

namespace profctl {

struct Status {
  bool recording = false;
  // These three describe the running recording, or else the last one.
  std::optional<Options> options;
  Report report;
  Outcome failure;
};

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
  // With `run`, it stops only that run, and it is no failure if that has ended already.
  Outcome stop(std::optional<uint64_t> run = {});
  Status status();
  // A recording ends by itself when its time is up or its file fails. This frees what it holds.
  void releaseIfFinished();

 private:
  explicit Profiler(Guest guest);
  std::unique_lock<std::mutex> lock();
  void release();
  void stopAtExit();

  Guest _guest;
  pid_t _pid;
  std::mutex _mutex;
  std::vector<std::shared_ptr<GuestThread>> _threads;
  std::unique_ptr<Recording> _recording;
  Status _last;
  bool _failureIsUntold = false;
  bool _exiting = false;
};

}  // namespace profctl
