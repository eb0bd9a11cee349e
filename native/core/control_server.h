#pragma once

#include <atomic>
#include <mutex>
#include <string>
#include <vector>

#include "core/background_thread.h"
#include "core/descriptor.h"
#include "core/failure.h"

namespace profctl {

// Answers requests on this process's control socket, from a thread of its own.
class ControlServer {
 public:
  // These two are for the agent thread. `chosenFolder` is PROFCTL_RUNTIME_DIR, or "". After a failure it keeps trying.
  static Outcome launch(const std::string& chosenFolder);
  // Returns the folder that it listened in, or "".
  static std::string shutDown();

 private:
  struct Client {
    Descriptor socket;
    int64_t deadline;
    std::string request = {};
    Descriptor file = {};
  };

  explicit ControlServer(std::string chosenFolder) : _chosenFolder(std::move(chosenFolder)) {}
  Outcome ensureListening();
  void removeSocket();
  void serve();
  void accept();
  // False once the client is finished with.
  static bool read(Client& client);

  std::string _chosenFolder;
  pid_t _pid = getpid();
  BackgroundThread _thread;
  Descriptor _wakeUp;
  std::atomic<bool> _closing{false};
  Descriptor _listener;
  std::vector<Client> _clients;

  std::mutex _mutex;
  std::string _socketPath;
  bool _exiting = false;
};

}  // namespace profctl
