#pragma once

#include <functional>
#include <optional>
#include <string>

#include "core/options.h"

namespace profctl {

// Opens the control socket, and starts the recording that PROFCTL_START or an ancestor's agent calls for. Only the
// first call in a process acts. Returns "", or a line for the user.
std::string startAgent();
// The same for a forked child, with the parent's recording in place of PROFCTL_START. It calls `done` when that is
// over.
void startAgentInChild(const std::optional<Options>& inherited, void (*done)());
// Makes `call` with all the agent's threads ended, and then lets the agent and its recordings go on.
void withoutAgentThreads(const std::function<void()>& call);

}  // namespace profctl
