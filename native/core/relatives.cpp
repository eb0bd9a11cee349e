#include "core/relatives.h"

#include <cstddef>
#include <cstdlib>

#include "core/runtime_folder.h"

namespace profctl {
namespace {

// A stopped process must not hold up this program for long.
constexpr int kAncestorTimeoutMilliseconds = 300;
constexpr int kLauncherTimeoutMilliseconds = 2000;

pid_t parentOf(pid_t pid) {
  // "pid (name) state parent ...", where the name may hold anything.
  const std::string fields = readWholeFile("/proc/" + std::to_string(pid) + "/stat");
  const size_t parent = fields.rfind(')') + 4;
  return parent > 3 && parent < fields.size() ? static_cast<pid_t>(strtol(fields.c_str() + parent, nullptr, 10)) : 0;
}

}  // namespace

Reply askNearestAncestor(const std::string& chosenFolder, const Message& request) {
  RuntimeFolder folder;
  if (folder.open(chosenFolder)) return {};
  for (pid_t pid = getppid(); pid > 0; pid = parentOf(pid)) {
    if (const Descriptor agent = folder.connectTo(pid)) return ask(agent, request, kAncestorTimeoutMilliseconds);
  }
  return {};
}

Reply askLauncher(const Message& launch, const std::string& verb) {
  const std::string name = fieldOf(launch, "launcher");
  sockaddr_un address{};
  if (name.empty() || name.size() >= sizeof address.sun_path) return {};
  address.sun_family = AF_UNIX;
  name.copy(address.sun_path + 1, name.size());
  // Some versions of Node pad an abstract name with zeros.
  for (const size_t size : {offsetof(sockaddr_un, sun_path) + 1 + name.size(), sizeof address}) {
    const Descriptor launcher = connectSocket(address, size);
    // Anybody can take the name once the command has ended.
    if (launcher && std::to_string(peerOf(launcher).uid) == fieldOf(launch, "launcherUid"))
      return ask(launcher, {{"verb", verb}, {"key", fieldOf(launch, "launcherKey")}}, kLauncherTimeoutMilliseconds);
  }
  return {};
}

}  // namespace profctl
