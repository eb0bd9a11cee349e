#pragma once

#include <array>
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

// Which recordings a request is about.
enum class Only : uint8_t { kCpu, kMemory, kAny };

// The process's profiler: its guest threads, one recording with CPU samples, and one of memory alone. Any thread may
// call it.
class Profiler {
 public:
  // The first call decides the guest. The profiler is never destroyed, since other threads run on during exit.
  static Profiler& create(Guest guest);
  static Profiler& instance();

  const Guest& guest() const { return _guest; }
  Subscribers& subscribers() { return _subscribers; }
  void addThread(const std::shared_ptr<GuestThread>& thread);
  // Call on that thread: afterwards the handler no longer enters its guest.
  void removeThread(const std::shared_ptr<GuestThread>& thread);

  Outcome start(const Options& options);
  // With `run`, it stops only that run, and it is no failure if that has ended already.
  Outcome stop(Only only, std::optional<uint64_t> run = {});
  Status status(Only only);
  // A recording ends by itself when its time is up or its file fails. This frees what it holds.
  void releaseIfFinished();
  // For a guest that is about to take its heap apart: what is held now is what the recording ends with.
  void prepareForExit();

  // What a forked child needs to join the recording that covers descendants, if there is one.
  struct Inheritance {
    Message request;
    int file = -1;
  };
  Inheritance lockForFork();
  void unlockAfterFork() { _mutex.unlock(); }
  static void replaceAfterFork();

 private:
  struct Slot {
    std::unique_ptr<Recording> recording;
    Status last;
    bool failureIsUntold = false;
  };

  explicit Profiler(Guest guest);
  std::unique_lock<std::mutex> lock();
  std::span<Slot> slots(Only only);
  void release(Slot& slot);
  void stopAtExit();

  Guest _guest;
  pid_t _pid;
  Subscribers _subscribers;
  std::mutex _mutex;
  std::vector<std::shared_ptr<GuestThread>> _threads;
  std::array<Slot, 2> _slots;
  Slot* _latest = _slots.data();
  bool _exiting = false;
};

}  // namespace profctl
