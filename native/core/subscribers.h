#pragma once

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
  // Whether somebody is ready to join this producer's stream.
  bool awaitReset(uint32_t producer);
  // `restarts` says that the chunks need nothing that came before them.
  void send(uint32_t producer, const std::vector<std::string>& chunks, bool restarts);
  void forget(uint32_t producer);
  // Sends what is left over, and lets go of those that have hung up.
  void tidy();

 private:
  struct Subscriber {
    Descriptor socket;
    std::string backlog;
    std::set<uint32_t> joined;
  };

  void sendBacklogs();

  std::mutex _mutex;
  std::vector<Subscriber> _subscribers;
};

}  // namespace profctl
