#pragma once

#include <string>

namespace profctl {

// Opens the control socket, and starts the recording that PROFCTL_START or an ancestor's agent calls for. Only the
// first call in a process acts. Returns "", or a line for the user.
std::string startAgent();

}  // namespace profctl
