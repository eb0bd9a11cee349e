#include "core/commands.h"

#include "core/profiler.h"

namespace profctl {
namespace {

// Fifty targets' status is asked for every second or so, and a command line can be megabytes.
constexpr size_t kLongestAttribute = 2048;

Only scopeOf(const Message& request) {
  const std::string only = fieldOf(request, "only");
  if (only == "cpu") return Only::kCpu;
  return only == "memory" ? Only::kMemory : Only::kAny;
}

Outcome carryOut(const Message& request) {
  const std::string verb = fieldOf(request, "verb");
  if (verb == "status") return {};
  if (verb != "start" && verb != "stop") {
    return Failure{"ERR_PROFCTL_PROTOCOL", "this agent does not know the request \"" + verb.substr(0, 100) + "\""};
  }
  Options options;
  if (Outcome failure = parseOptions(request, options)) return failure;
  if (verb == "start") return Profiler::instance().start(options);
  const bool namesRun = !fieldOf(request, "run").empty();
  return Profiler::instance().stop(scopeOf(request), namesRun ? std::optional(options.run) : std::nullopt);
}

// A reply to a request that names a run is about that run.
Status statusFor(const Message& request) {
  for (const Only only : {Only::kCpu, Only::kMemory}) {
    if (fieldOf(request, "run").empty()) break;
    Status status = Profiler::instance().status(only);
    if (status.options && formatOptions(*status.options)["run"] == fieldOf(request, "run")) return status;
  }
  return Profiler::instance().status(scopeOf(request));
}

Message describeAgent(const Status& status) {
  const Guest& guest = Profiler::instance().guest();
  Message reply = status.options ? formatOptions(*status.options) : Message{};
  for (const auto& [key, value] : guest.attributes) reply[key] = value.substr(0, kLongestAttribute);
  reply["pid"] = std::to_string(getpid());
  reply["parentPid"] = std::to_string(getppid());
  reply["state"] = status.recording ? "recording" : "sleeping";
  if (status.options && status.options->cpu) reply["clock"] = clockName(status.report.clock);
  if (status.options && status.options->memory) {
    reply["allocated"] = std::to_string(status.report.allocated);
    reply["memoryDropped"] = std::to_string(status.report.memoryDropped);
  }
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

std::string answer(std::string_view line) {
  const Message request = parseMessage(line);
  const Outcome failure = carryOut(request);
  return failure ? refusal(*failure) : formatMessage(describeAgent(statusFor(request)));
}

Outcome startUnlessOver(const Message& request, int spareFile) {
  Options options;
  if (Outcome failure = parseOptions(request, options)) return failure;
  options.spareFile = spareFile;
  return options.isOver() ? Outcome{} : Profiler::instance().start(options);
}

}  // namespace profctl
