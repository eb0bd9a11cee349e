#pragma once

#include <string>

#include "core/message.h"

namespace profctl {

// Opens the control socket, and starts the recording that PROFCTL_START or an ancestor's agent calls for. Only the
// first call in a process acts. Returns "", or a line for the user.
std::string startAgent();
// The same for a forked child, with the parent's request in place of PROFCTL_START, and its file if that is open.
void startAgentInChild(const Message& request, int spareFile);

}  // namespace profctl
