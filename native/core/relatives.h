// Asks the processes above this one: the nearest that has an agent, and the command that launched them.
#pragma once

#include <string>

#include "core/local_socket.h"

namespace profctl {

// `chosenFolder` is PROFCTL_RUNTIME_DIR, or "".
Reply askNearestAncestor(const std::string& chosenFolder, const Message& request);
// `launch` is PROFCTL_START. Any request tells the command that an agent has loaded.
Reply askLauncher(const Message& launch, const std::string& verb);

}  // namespace profctl
