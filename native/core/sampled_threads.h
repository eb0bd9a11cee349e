#pragma once

#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "core/guest.h"
#include "core/sample_queue.h"
#include "core/thread_clock.h"

namespace profctl {

struct SampledThread {
  pid_t tid = 0;
  std::string name;
  size_t slotIndex = 0;
  std::unique_ptr<ThreadSlot> slot;
  ThreadClock clock;
  std::shared_ptr<GuestThread> guest;
  std::unique_ptr<GuestResolver> resolver;
  // CPU time, in intervals, that the thread used before it was found.
  uint64_t missedWeight = 0;
  // Without a guest, its samples of one round are written in a row: they pack better than among other threads'.
  SampleQueue heldBack;
  bool ended = false;
};

// Gives each thread of the process a clock and a slot for the handler.
class SampledThreads {
 public:
  using BySerial = std::map<uint32_t, SampledThread>;

  SampledThreads(Sampler& sampler, int64_t interval) : _sampler(sampler), _interval(interval) {}

  // Finds the threads that have started or ended. Nothing announces either, so this is called regularly.
  void scan();
  // The same, but only if their number has changed, which is far cheaper to ask than the list.
  void scanIfChanged();
  void attachGuest(const std::shared_ptr<GuestThread>& guest, std::unique_ptr<GuestResolver> resolver);
  void detachGuest(const GuestThread& guest);
  // Ended threads stay until their last samples have been named.
  void forgetEnded();
  void stopClocks();
  // CPU time, in intervals, that threads used after their last sample, or that began and ended between two scans.
  // Call right after scan().
  uint64_t takeUnsampledWeight();

  std::vector<std::shared_ptr<GuestThread>> guests() const;
  BySerial& all() { return _threads; }
  // The errno of the latest thread that could not be given a clock, or 0.
  int clockError() const { return _clockError; }

 private:
  SampledThread* add(pid_t tid, std::string name);
  void end(SampledThread& thread);
  std::optional<int64_t> cpuTimeOfEndedThreads() const;

  Sampler& _sampler;
  int64_t _interval;
  BySerial _threads;
  std::map<pid_t, SampledThread*> _running;
  std::set<pid_t> _leftAlone;
  Descriptor _taskFolder = openForReading("/proc/self/task");
  nlink_t _linksAtScan = 0;
  uint32_t _lastSerial = 0;
  bool _scannedBefore = false;
  bool _stopped = false;
  // The part of the ended threads' CPU time that is in the profile, or was spent before it.
  std::optional<int64_t> _accountedEndedTime;
  int _clockError = 0;
};

}  // namespace profctl
