#include "core/agent.h"

#include <poll.h>
#include <sys/socket.h>

#include <atomic>
#include <cstdlib>
#include <filesystem>

#include "core/commands.h"
#include "core/control_server.h"
#include "core/message.h"
#include "core/runtime_folder.h"

namespace profctl {
namespace {

// A stopped ancestor must not hold up this program for long.
constexpr int kAncestorTimeoutMilliseconds = 300;

std::string environmentValue(const char* name) {
  const char* value = getenv(name);
  return value != nullptr ? value : "";
}

// The program may change its working folder later.
std::string absolutePath(const std::string& path) {
  std::error_code error;
  return path.empty() ? path : std::filesystem::absolute(path, error).string();
}

pid_t parentOf(pid_t pid) {
  // "pid (name) state parent ...", where the name may hold anything.
  const std::string fields = readWholeFile("/proc/" + std::to_string(pid) + "/stat");
  const size_t parent = fields.rfind(')') + 4;
  return parent > 3 && parent < fields.size() ? static_cast<pid_t>(strtol(fields.c_str() + parent, nullptr, 10)) : 0;
}

Message askStatus(const Descriptor& agent) {
  constexpr std::string_view kRequest = "verb=status\n";
  send(agent.get(), kRequest.data(), kRequest.size(), MSG_NOSIGNAL);
  std::string reply;
  char block[4096];
  for (pollfd readable = {agent.get(), POLLIN, 0}; poll(&readable, 1, kAncestorTimeoutMilliseconds) > 0;) {
    const ssize_t count = recv(agent.get(), block, sizeof block, 0);
    if (count <= 0) break;
    reply.append(block, count);
  }
  return parseMessage(reply.substr(0, reply.find('\n')));
}

Message statusOfNearestAncestor(const std::string& chosenFolder) {
  RuntimeFolder folder;
  if (folder.open(chosenFolder)) return {};
  for (pid_t pid = getppid(); pid > 0; pid = parentOf(pid)) {
    if (const Descriptor agent = folder.connectTo(pid)) return askStatus(agent);
  }
  return {};
}

// Empty if the agent is to sleep.
Message recordingToJoin(const std::string& chosenFolder, const Message& launch) {
  Message ancestor = statusOfNearestAncestor(chosenFolder);
  const bool isRecording = fieldOf(ancestor, "state") == "recording";
  const bool launchIsOver = !isRecording && fieldOf(ancestor, "run", "none") == fieldOf(launch, "run");
  if (!launch.empty() && !launchIsOver) return launch;
  return isRecording && fieldOf(ancestor, "descendants") == "1" ? ancestor : Message{};
}

std::string startOnce(const Message& launch, int spareFile) {
  static std::atomic<pid_t> startedIn{0};
  if (startedIn.exchange(getpid()) == getpid()) return "";

  // A server may clear the environment of the workers that it forks.
  static const std::string& folder = *new std::string(absolutePath(environmentValue("PROFCTL_RUNTIME_DIR")));
  const Outcome deaf = ControlServer::launch(folder);
  const std::string process = "process " + std::to_string(getpid());
  if (const Message request = recordingToJoin(folder, launch); !request.empty()) {
    if (const Outcome failure =
            startUnlessOver(request, fieldOf(request, "run") == fieldOf(launch, "run") ? spareFile : -1))
      return process + " runs unprofiled: " + failure->message;
  }
  return deaf ? process + " cannot be reached by profctl: " + deaf->message : "";
}

}  // namespace

std::string startAgent() { return startOnce(parseMessage(environmentValue("PROFCTL_START")), -1); }

void startAgentInChild(const Message& request, int spareFile) { startOnce(request, spareFile); }

}  // namespace profctl
