#include "core/commands.h"

#include "core/agent_thread.h"
#include "core/local_socket.h"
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

std::optional<uint64_t> runOf(const Message& request, const Options& options) {
  return fieldOf(request, "run").empty() ? std::nullopt : std::optional(options.run);
}

Outcome parseCommand(const Message& request, Options& options) {
  const std::string verb = fieldOf(request, "verb");
  if (verb == "status") return {};
  if (verb == "start" || verb == "stop" || verb == "file") return parseOptions(request, options);
  return Failure{"ERR_PROFCTL_PROTOCOL", "this agent does not know the request \"" + verb.substr(0, 100) + "\""};
}

// A reply to a request that names a run is about that run.
Status statusFor(const Message& request) {
  for (const Only only : {Only::kCpu, Only::kMemory}) {
    if (fieldOf(request, "run").empty()) break;
    Status status = Profiler::instance().status(only);
    if (status.options && formatRun(status.options->run) == fieldOf(request, "run")) return status;
  }
  return Profiler::instance().status(scopeOf(request));
}

Message describeAgent(const Status& status) {
  const Guest& guest = Profiler::instance().guest();
  Message reply = status.options ? formatOptions(*status.options) : Message{};
  for (const auto& [key, value] : guest.attributes) reply[key] = value.substr(0, kLongestAttribute);
  reply["pid"] = std::to_string(getpid());
  reply["parentPid"] = std::to_string(getppid());
  reply["takesFile"] = "1";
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

std::string replyTo(const Message& request, const Outcome& failure) {
  return failure ? refusal(*failure) : formatMessage(describeAgent(statusFor(request)));
}

}  // namespace

std::string refusal(const Failure& failure) {
  Message reply = {{"error", failure.code}, {"message", failure.message}};
  if (failure.systemError != 0) reply["errno"] = std::to_string(failure.systemError);
  return formatMessage(reply);
}

std::string answer(std::string_view line) {
  const Message request = parseMessage(line);
  const std::string verb = fieldOf(request, "verb");
  Options options;
  Outcome failure = parseCommand(request, options);
  if (!failure && verb == "start") failure = Profiler::instance().start(options);
  if (!failure && verb == "stop") failure = Profiler::instance().stop(scopeOf(request), runOf(request, options));
  return replyTo(request, failure);
}

void answerClient(Descriptor socket, const Message& request, Descriptor file) {
  const std::string verb = fieldOf(request, "verb");
  Options options;
  if (const Outcome failure = parseCommand(request, options); failure || verb == "status" || verb == "file") {
    const Descriptor shared = !failure && verb == "file" ? Profiler::instance().shareFile(options.run) : Descriptor();
    sendLine(socket.get(), replyTo(request, failure), shared.get());
    return;
  }

  const auto reply = [request, client = std::make_shared<Descriptor>(std::move(socket))](const Outcome& failure) {
    sendLine(client->get(), replyTo(request, failure));
  };
  options.fetchFile = [given = std::make_shared<Descriptor>(std::move(file))] { return std::move(*given); };
  // A stop goes this way too, so that it cannot overtake a start.
  postToAgentThread([=] {
    if (verb == "start") reply(Profiler::instance().start(options));
    else Profiler::instance().stopThen(scopeOf(request), runOf(request, options), reply);
  });
}

}  // namespace profctl
