#pragma once

#include <string>

#include "luajit/api.h"

namespace profctl::lua {

// Fills in `layout` from the private VM, and tests the walker on stacks that it knows. Returns "", or what did not
// match. Nothing is read without a check, since this may be any build at all.
std::string probeLayout(lua_State* privateState);

}  // namespace profctl::lua
