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
// call it. Its lock is never held while something is waited for, so only start() and stop() wait for an output.
class Profiler {
 public:
  using StopCallback = std::function<void(const Outcome&)>;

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
  // The same without waiting. `done` is called on this thread or on a writer.
  void stopThen(Only only, std::optional<uint64_t> run, StopCallback done);
  // For a guest that ends without having stopped its recording, and must not wait for a slow output.
  void stopUnlessSlow(Only only);
  Status status(Only only);
  // Call on a guest's thread after work that it has had another thread do.
  void synchronizeOwnGuest();
  // For a start that nobody waits for: its status tells of the failure, as does the exit.
  void noteFailedStart(const Options& options, const Failure& failure);
  // The file of a running recording, for a process that is to join it. For the agent's threads.
  Descriptor shareFile(uint64_t run);
  // The options of the recordings that run on.
  std::vector<Options> running();
  // For a guest that is about to take its heap apart: what is held now is what the recording ends with.
  void prepareForExit();

  // Returns the options of the recording that covers descendants, if there is one.
  std::optional<Options> lockForFork();
  void unlockAfterFork() { _mutex.unlock(); }
  static void replaceAfterFork();

 private:
  using Recordings = std::vector<std::shared_ptr<Recording>>;

  // Calls back once the last of its recordings has let go of it.
  struct PendingStop {
    StopCallback done;
    Outcome failure;
    ~PendingStop() { done(failure); }
  };

  struct Slot {
    std::shared_ptr<Recording> recording;
    Status last;
    bool failureIsUntold = false;
    std::vector<std::shared_ptr<PendingStop>> stops;
  };

  explicit Profiler(Guest guest);
  std::span<Slot> slots(Only only);
  Slot& slotFor(const Options& options) { return slots(options.cpu ? Only::kCpu : Only::kMemory).front(); }
  Recordings recordings();
  Outcome startOnAgentThread(const Options& options);
  void install(const std::shared_ptr<Recording>& recording);
  Recordings recordingsToStop(Only only, std::optional<uint64_t> run, StopCallback done);
  void release(Slot& slot, const Outcome& failure);
  void stopAtExit();

  Guest _guest;
  pid_t _pid;
  Subscribers _subscribers;
  std::mutex _mutex;
  std::vector<std::shared_ptr<GuestThread>> _threads;
  std::array<Slot, 2> _slots;
  Slot* _latest = _slots.data();
  std::atomic<bool> _exiting{false};
};

}  // namespace profctl
