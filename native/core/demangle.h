#pragma once

#include <string>

namespace profctl {

// The function's qualified name, without parameters, symbol version or the suffix of a compiler-made clone.
std::string functionName(const std::string& symbol);

}  // namespace profctl
