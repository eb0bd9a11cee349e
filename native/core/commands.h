#pragma once

#include <string>
#include <string_view>

namespace profctl {

// Carries out one request and returns the reply. Both are messages; docs/architecture.md lists their fields.
std::string answer(std::string_view request);

}  // namespace profctl
