#include "core/agent.h"

#include <atomic>
#include <cstdlib>
#include <filesystem>

#include "core/agent_thread.h"
#include "core/control_server.h"
#include "core/descriptor_table.h"
#include "core/notice.h"
#include "core/profiler.h"
#include "core/relatives.h"

namespace profctl {
namespace {

// Most children call exec at once.
constexpr useconds_t kSettlingMicroseconds = 10'000;
// How long a fork may take longer, if opening the recording's file is slow.
constexpr std::chrono::milliseconds kLongestFork{100};

std::atomic<pid_t> startedIn{0};

std::string environmentValue(const char* name) {
  const char* value = getenv(name);
  return value != nullptr ? value : "";
}

// Read once, since a server may clear the environment of the workers that it forks, or change its working folder.
std::string& chosenFolder() {
  static std::string& folder = *new std::string([] {
    const std::string path = environmentValue("PROFCTL_RUNTIME_DIR");
    std::error_code error;
    return path.empty() ? path : std::filesystem::absolute(path, error).string();
  }());
  return folder;
}

std::string unprofiled(const Failure& failure) {
  return "process " + std::to_string(getpid()) + " runs unprofiled: " + failure.message;
}

Descriptor fileOfAncestor(uint64_t run) {
  return askNearestAncestor(chosenFolder(), {{"verb", "file"}, {"run", formatRun(run)}}).file;
}

// The fields of a start request. Empty if the agent is to sleep.
Message recordingToJoin(const Message& launch) {
  Message ancestor = askNearestAncestor(chosenFolder(), {{"verb", "status"}}).fields;
  const bool isRecording = fieldOf(ancestor, "state") == "recording";
  const bool launchIsOver = !isRecording && fieldOf(ancestor, "run", "none") == fieldOf(launch, "run");
  if (!launch.empty() && !launchIsOver) return launch;
  return isRecording && fieldOf(ancestor, "descendants") == "1" ? ancestor : Message{};
}

// `spare` is the file of the launch's run, if that is open already.
Outcome joinRecording(const Message& launch, Options& options, Descriptor spare = Descriptor()) {
  const Message request = recordingToJoin(launch);
  if (request.empty()) return {};
  if (Outcome failure = parseOptions(request, options)) return failure;
  options.fetchFile = [&] {
    Descriptor file = request == launch ? std::move(spare) : Descriptor();
    if (!file) file = askLauncher(request, "file").file;
    return file ? std::move(file) : fileOfAncestor(options.run);
  };
  Outcome failure = options.isOver() ? Outcome{} : Profiler::instance().start(options);
  options.fetchFile = nullptr;
  return failure;
}

// The command then knows that it was given the right program, and leaves its exit status alone.
void tellLauncherOfFailure(const Message& launch) {
  const auto tell = [&]() -> Outcome { return askLauncher(launch, "loaded"), Outcome{}; };
  if (launch.empty() || !runOnAgentThread(tell)) return;
  // The agent's thread may still be ending. With no other thread, nobody can take a descriptor away meanwhile.
  endAgentThread();
  if (mayShareDescriptorTable() || awaitThreadCount(1)) tell();
}

}  // namespace

std::string startAgent() {
  if (startedIn.exchange(getpid()) == getpid()) return "";
  const Message launch = parseMessage(environmentValue("PROFCTL_START"));
  const std::string& folder = chosenFolder();
  Outcome listenFailure;
  const Outcome failure = runOnAgentThread([&] {
    listenFailure = ControlServer::launch(folder);
    Options options;
    return joinRecording(launch, options);
  });
  Profiler::instance().synchronizeOwnGuest();
  if (failure) {
    tellLauncherOfFailure(launch);
    return unprofiled(*failure);
  }
  if (!listenFailure) return "";
  return "process " + std::to_string(getpid()) + " cannot be reached by profctl: " + listenFailure->message;
}

void startAgentInChild(const std::optional<Options>& inherited, void (*done)()) {
  startedIn = getpid();
  // The child may change to another user, as a server's workers do. What it could not open then is opened first.
  const bool needsFile = inherited && !inherited->path.empty();
  const bool listensFirst = !chosenFolder().empty() && geteuid() == 0;
  const bool isUrgent = needsFile || listensFirst;
  const auto opened = std::make_shared<Latch>();
  const auto start = [=] {
    Descriptor spare = needsFile ? OutputFile::openExisting(inherited->path) : Descriptor();
    if (needsFile && !spare) spare = fileOfAncestor(inherited->run);
    if (listensFirst) ControlServer::launch(chosenFolder());
    opened->open();
    if (isUrgent) usleep(kSettlingMicroseconds);

    if (!listensFirst) ControlServer::launch(chosenFolder());
    Message launch = inherited ? formatOptions(*inherited) : Message{};
    if (inherited) launch["clock"] = clockRequestName(inherited->clock);
    Options options;
    if (const Outcome failure = joinRecording(launch, options, std::move(spare)))
      Profiler::instance().noteFailedStart(options, {failure->code, unprofiled(*failure), failure->systemError});
    done();
  };
  const auto giveUp = [=](const Failure& failure) {
    if (inherited) Profiler::instance().noteFailedStart(*inherited, {failure.code, unprofiled(failure)});
    opened->open();
    done();
  };
  postToAgentThread(start, giveUp, isUrgent ? 0 : kSettlingMicroseconds);
  if (isUrgent) opened->waitAtMost(kLongestFork);
}

void withoutAgentThreads(const std::function<void()>& call) {
  Profiler& profiler = Profiler::instance();
  // This also waits for a forked child's agent to have started.
  std::vector<Options> interrupted;
  runOnAgentThread([&]() -> Outcome { return interrupted = profiler.running(), Outcome{}; });
  for (const Options& options : interrupted) profiler.stop(Only::kAny, options.run);
  std::string folder;
  runOnAgentThread([&]() -> Outcome { return folder = ControlServer::shutDown(), Outcome{}; });
  // A command may have got in before the socket closed.
  for (const Options& options : profiler.running()) profiler.stop(Only::kAny, options.run);
  endAgentThread();
  awaitThreadCount(1);
  call();

  // In a new user namespace the user has another number, and would get another folder.
  if (!folder.empty()) chosenFolder() = folder;
  runOnAgentThread([] { return ControlServer::launch(chosenFolder()); });
  for (Options& options : interrupted) {
    options.fetchFile = [run = options.run] { return fileOfAncestor(run); };
    if (const Outcome failure = options.background ? Outcome{} : profiler.start(options))
      printNotice(unprofiled(*failure));
  }
}

}  // namespace profctl
