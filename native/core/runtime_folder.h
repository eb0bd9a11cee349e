#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

#include "core/descriptor.h"
#include "core/failure.h"

namespace profctl {

// The private folder of this user's control sockets; see docs/control-protocol.md.
class RuntimeFolder {
 public:
  // `chosenPath` is PROFCTL_RUNTIME_DIR, or "".
  Outcome open(const std::string& chosenPath);
  const std::string& path() const { return _path; }

  Outcome listenAs(const std::string& name, Descriptor& listener) const;
  // Invalid unless an agent in that process accepts the connection.
  Descriptor connectTo(pid_t pid) const;

 private:
  std::string _path;
  Descriptor _folder;
};

}  // namespace profctl
