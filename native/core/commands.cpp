#include "core/commands.h"

#include "core/profiler.h"

namespace profctl {
namespace {

// Fifty targets' status is asked for every second or so, and a command line can be megabytes.
constexpr size_t kLongestAttribute = 2048;

Outcome carryOut(const Message& request) {
  const std::string verb = fieldOf(request, "verb");
  if (verb == "status") return {};
  if (verb != "start" && verb != "stop") {
    return Failure{"ERR_PROFCTL_PROTOCOL", "this agent does not know the request \"" + verb.substr(0, 100) + "\""};
  }
  Options options;
  if (Outcome failure = parseOptions(request, options)) return failure;
  if (verb == "start") return Profiler::instance().start(options);
  return Profiler::instance().stop(fieldOf(request, "run").empty() ? std::nullopt : std::optional(options.run));
}

Message describeAgent() {
  const Guest& guest = Profiler::instance().guest();
  const Status status = Profiler::instance().status();
  Message reply = status.options ? formatOptions(*status.options) : Message{};
  for (const auto& [key, value] : guest.attributes) reply[key] = value.substr(0, kLongestAttribute);
  reply["pid"] = std::to_string(getpid());
  reply["parentPid"] = std::to_string(getppid());
  reply["state"] = status.recording ? "recording" : "sleeping";
  if (status.options) reply["clock"] = clockName(status.report.clock);
  if (status.failure) reply["failure"] = status.failure->message;

  reply["dropped"] = std::to_string(status.report.dropped);
  std::string& counters = reply["counters"];
  for (size_t state = 0; state < guest.states.size(); state++) {
    counters += (state == 0 ? "" : ",") + guest.states[state] + ":" + std::to_string(status.report.counters[state]);
  }
  return reply;
}

}  // namespace

std::string refusal(const Failure& failure) {
  Message reply = {{"error", failure.code}, {"message", failure.message}};
  if (failure.systemError != 0) reply["errno"] = std::to_string(failure.systemError);
  return formatMessage(reply);
}

std::string answer(std::string_view request) {
  const Outcome failure = carryOut(parseMessage(request));
  return failure ? refusal(*failure) : formatMessage(describeAgent());
}

Outcome startUnlessOver(const Message& request) {
  Options options;
  if (Outcome failure = parseOptions(request, options)) return failure;
  return options.isOver() ? Outcome{} : Profiler::instance().start(options);
}

}  // namespace profctl
