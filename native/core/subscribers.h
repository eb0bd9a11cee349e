#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <map>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "core/descriptor.h"

namespace profctl {

// The collectors that get a copy of this process's recordings. Nothing here waits for one: a collector that falls
// behind misses chunks, and joins again at a reset once it has caught up.
class Subscribers {
 public:
  size_t count();
  bool full();
  // `greeting` is sent first.
  void add(Descriptor socket, std::string greeting);
  void clear();
  // There will be no time to send a backlog, so from now on a recording's ending takes its place.
  void prepareForExit() { _exiting = true; }
  // `wake` asks for tidy() to be called, when a recording has left a backlog.
  void wakeWith(std::function<void()> wake);
  // Sends what is left over, and lets go of those that have hung up. Returns the sockets that still have a backlog.
  std::vector<int> tidy();

  // A collector takes a moment to find a new process, so a producer's first chunks are kept for the first to come.
  void begin(uint32_t producer);
  // Whether somebody is ready to join this producer's stream.
  bool awaitReset(uint32_t producer);
  // `restarts` says that the chunks need nothing that came before them.
  void send(uint32_t producer, const std::vector<std::string>& chunks, bool restarts);
  // Those that did not get the producer's last chunks get these, which must need no others, however far behind they
  // are.
  void end(uint32_t producer, const std::function<std::vector<std::string>()>& makeEnding);

 private:
  struct Subscriber {
    Descriptor socket;
    std::deque<std::string> backlog = {};  // whole chunks, but for the first
    size_t backlogBytes = 0;
    std::set<uint32_t> joined = {};

    void queue(const std::vector<std::string>& chunks);
    void sendBacklog();
    void makeRoomForEnding();
  };

  struct Opening {
    int64_t keptUntil;
    std::vector<std::string> chunks = {};
    size_t bytes = 0;
  };

  std::vector<int> sendBacklogs();

  std::mutex _mutex;
  std::vector<Subscriber> _subscribers;
  std::map<uint32_t, Opening> _openings;
  std::function<void()> _wake;
  std::atomic<bool> _exiting{false};
};

}  // namespace profctl
