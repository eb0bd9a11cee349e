#pragma once

#include <map>
#include <memory>
#include <mutex>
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
  // Likewise since its last sample, if it blocks the signal.
  uint64_t blockedWeight = 0;
  // Without a guest, its samples of one round are written in a row: they pack better than among other threads'.
  SampleQueue heldBack;
  bool ended = false;
};

// Gives each thread of the process a clock and a slot for the handler. It belongs to the writer, but for the three
// functions that say otherwise.
class SampledThreads {
 public:
  using BySerial = std::map<uint32_t, SampledThread>;

  SampledThreads(Sampler& sampler, ClockKind clock, int64_t interval)
      : _sampler(sampler), _clock(clock), _interval(interval) {}

  // These are for any thread, and wait for nothing. A guest has its slot at once, and its clock once it is adopted.
  void attachGuest(const std::shared_ptr<GuestThread>& guest, std::unique_ptr<GuestResolver> resolver);
  void detachGuest(const GuestThread& guest);
  std::vector<std::shared_ptr<GuestThread>> guests();

  // Takes in the guests that have been attached. It must come between taking a sample from the ring and naming it.
  void adoptGuests() {
    if (_hasArrivals) adoptArrivals();
  }
  // Finds the threads that have started or ended. Nothing announces either, so this is called regularly.
  void scan();
  // The same, but only if their number has changed, which is far cheaper to ask than the list.
  void scanIfChanged();
  // Warns of threads that run on with the signal blocked.
  void findBlocked();
  // Ended threads stay until their last samples have been named.
  void forgetEnded();
  void stopClocks();
  // Once nothing takes samples any more.
  void release();
  // CPU time, in intervals, that threads used after their last sample, or that began and ended between two scans.
  // Call right after scan().
  uint64_t takeUnsampledWeight();

  BySerial& all() { return _threads; }
  // Why threads got a worse clock than the recording's, or none.
  const std::set<std::string>& warnings() const { return _warnings; }

 private:
  // A thread that the handler knows, and the writer does not yet.
  struct Arrival {
    pid_t tid = 0;
    size_t slotIndex = kMaxThreads;
    std::unique_ptr<ThreadSlot> slot = {};  // null if it had one already
    std::shared_ptr<GuestThread> guest = {};
    std::unique_ptr<GuestResolver> resolver = {};
  };

  // These two need the mutex.
  size_t slotIndexOf(pid_t tid) const;
  Arrival ensureSlot(pid_t tid);
  void adoptArrivals();
  void adopt(Arrival arrival, std::string name);
  void startClock(SampledThread& thread);
  void end(SampledThread& thread);
  std::optional<int64_t> cpuTimeOfEndedThreads() const;

  Sampler& _sampler;
  ClockKind _clock;
  int64_t _interval;

  // Guards the sampler's table of slots, and what follows.
  std::mutex _mutex;
  std::vector<Arrival> _arrivals;
  std::atomic<bool> _hasArrivals{false};
  std::vector<std::shared_ptr<GuestThread>> _guests;
  uint32_t _lastSerial = 0;
  bool _stopped = false;

  BySerial _threads;
  std::map<pid_t, SampledThread*> _running;
  std::set<pid_t> _leftAlone;
  Descriptor _taskFolder = openForReading("/proc/self/task");
  nlink_t _linksAtScan = 0;
  bool _scannedBefore = false;
  // The part of the ended threads' CPU time that is in the profile, or was spent before it.
  std::optional<int64_t> _accountedEndedTime;
  std::set<std::string> _warnings;
};

}  // namespace profctl
