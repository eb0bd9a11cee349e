#include "core/commands.h"

#include "core/profiler.h"

namespace profctl {
namespace {

Outcome carryOut(const Message& request) {
  const std::string verb = fieldOf(request, "verb");
  if (verb != "start") return Failure{"ERR_PROFCTL_PROTOCOL", "this agent does not know the request \"" + verb + "\""};
  Options options;
  if (Outcome failure = parseOptions(request, options)) return failure;
  return Profiler::instance().start(options);
}

}  // namespace

std::string answer(std::string_view request) {
  const Outcome failure = carryOut(parseMessage(request));
  return formatMessage(failure ? Message{{"error", failure->code}, {"message", failure->message}} : Message{});
}

}  // namespace profctl
