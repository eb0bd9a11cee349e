#pragma once

#include <string>
#include <string_view>

#include "core/descriptor.h"
#include "core/failure.h"
#include "core/message.h"

namespace profctl {

// Carries out one request and returns the reply; see docs/control-protocol.md.
std::string answer(std::string_view line);
// The same for the control thread, which must not wait: the reply to a start or a stop is sent by another thread.
// `file` came with the request, if one did.
void answerClient(Descriptor socket, const Message& request, Descriptor file);
std::string refusal(const Failure& failure);

}  // namespace profctl
