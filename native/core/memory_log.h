#pragma once

#include <condition_variable>
#include <deque>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <variant>

#include "core/memory_events.h"
#include "core/signal/sampler.h"

namespace profctl {

class StreamWriter;

// Exact counts that a guest keeps by itself. The writer fetches them for as long as the guest holds on to them.
class TallySource {
 public:
  virtual ~TallySource() = default;
  // Writes what has been counted since the last call.
  virtual void write(StreamWriter& stream) = 0;
};

// Carries one recording's memory events from the program's threads to the writer. Guests may hold it for longer than
// the recording lasts: once closed, it ignores them.
//
// Allocations go through the ring, which keeps them in order with the samples and so with the guest's code events.
// Everything else goes through a list, since a dropped free would read as a leak.
class MemoryLog {
 public:
  struct Event {
    int64_t time;
    std::variant<uint64_t, Collection, std::string, std::shared_ptr<TallySource>>
        what;  // the number is a freed block, and the text a warning
  };

  MemoryLog(Sampler& sampler, uint64_t interval) : _sampler(&sampler), _interval(interval) {}

  uint64_t interval() const { return _interval; }

  // Records a block with the calling thread's stack. Returns its id, or 0 if it was dropped.
  uint64_t allocated(uint64_t size, uint64_t weight, Space space);
  void freed(uint64_t block) { add(block); }
  void collected(const Collection& collection);
  void addTallies(std::shared_ptr<TallySource> source) { add(std::move(source)); }
  void warn(std::string text) { add(std::move(text)); }

  // A thread that is expected to collect garbage gets a moment to begin, and then as long as it takes.
  void expectFinalCollection(pid_t tid);
  // False if nobody waits for it any longer.
  bool beginFinalCollection(pid_t tid);
  void cancelFinalCollection(pid_t tid);
  void closeAfterFinalCollections();
  bool closed();

  // These are for the writer.
  void take(std::deque<Event>& events);
  void awaitRunningWalks() { const std::lock_guard lock(_mutex); }
  uint64_t dropped() const { return _dropped; }
  uint64_t droppedOnUnknownThreads() const { return _droppedOnUnknownThreads; }

 private:
  void add(decltype(Event::what) what);

  std::mutex _mutex;
  Sampler* _sampler;  // null once closed
  uint64_t _interval;
  uint64_t _lastBlock = 0;
  std::atomic<uint64_t> _dropped{0};
  std::atomic<uint64_t> _droppedOnUnknownThreads{0};
  std::deque<Event> _events;
  RawSample _scratch;

  std::condition_variable _progress;
  std::set<pid_t> _expected;
  std::set<pid_t> _collecting;
};

// An allocation's raw sample ends with these words.
constexpr uint32_t kAllocationWords = sizeof(Allocation) / sizeof(Word);

}  // namespace profctl
