#pragma once

#include <string>

namespace profctl {

// Call when the agent loads.
void rememberStandardError();
// Prints one line there, from a thread of the program's. It prints nothing if the program has put a file of its own
// in that place, and a closed pipe or "ulimit -f" raises no signal.
void printNotice(const std::string& message);

}  // namespace profctl
