#pragma once

#include <string>
#include <string_view>

#include "core/failure.h"
#include "core/message.h"

namespace profctl {

// Carries out one request and returns the reply; see docs/control-protocol.md.
std::string answer(std::string_view line);
std::string refusal(const Failure& failure);

// Like a start request, but does nothing if the recording's time is up.
Outcome startUnlessOver(const Message& request, int spareFile);

}  // namespace profctl
