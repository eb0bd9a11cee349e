#pragma once

#include "core/failure.h"

namespace profctl {

// Gives the calling thread an empty descriptor table. From then on neither side can reach the other's descriptors, a
// forked child inherits none of the agent's, and they take nothing from the program's "ulimit -n".
Outcome takePrivateDescriptorTable();

// Lets the agent share the program's table where it cannot have its own. Only for a program that never closes a
// descriptor that it did not open.
void allowSharedDescriptorTable();
bool mayShareDescriptorTable();

}  // namespace profctl
