#include "core/runtime_folder.h"

#include <dirent.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <cerrno>
#include <cstdio>

#include "core/local_socket.h"

namespace profctl {
namespace {

constexpr int kBacklog = 64;

// A socket's address holds 107 bytes, so it goes through the folder's descriptor.
sockaddr_un addressIn(const Descriptor& folder, const std::string& name) {
  sockaddr_un address{};
  address.sun_family = AF_UNIX;
  snprintf(address.sun_path, sizeof address.sun_path, "/proc/thread-self/fd/%d/%s", folder.get(), name.c_str());
  return address;
}

}  // namespace

Outcome RuntimeFolder::open(const std::string& chosenPath) {
  _path = chosenPath.empty() ? "/tmp/profctl-" + std::to_string(geteuid()) : chosenPath;
  while (_path.size() > 1 && _path.back() == '/') _path.pop_back();
  if (mkdir(_path.c_str(), 0700) != 0 && errno != EEXIST) return systemFailure("cannot create " + _path, errno);
  _folder = Descriptor(::open(_path.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC));
  struct stat status {};
  if (!_folder || fstat(_folder.get(), &status) != 0) return systemFailure("cannot use " + _path, errno);
  if (status.st_uid != geteuid()) return Failure{"ERR_PROFCTL_DENIED", _path + " belongs to another user", EPERM};
  if ((status.st_mode & 077) != 0) {
    return Failure{"ERR_PROFCTL_DENIED", _path + " is open to other users; its mode must be 0700", EPERM};
  }
  return {};
}

Outcome RuntimeFolder::listenAs(const std::string& name, Descriptor& listener) const {
  // Between bind and listen a socket looks stale, and a client would remove it.
  const std::string unready = "." + name.substr(0, name.find('.'));
  const sockaddr_un address = addressIn(_folder, unready);
  Descriptor created = newSocket();
  if (!created || bind(created.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
      listen(created.get(), kBacklog) != 0 ||
      renameat(_folder.get(), unready.c_str(), _folder.get(), name.c_str()) != 0) {
    const int error = errno;
    unlinkat(_folder.get(), unready.c_str(), 0);
    return systemFailure("cannot listen in " + _path, error);
  }
  listener = std::move(created);
  return {};
}

Descriptor RuntimeFolder::connectTo(pid_t pid) const {
  DIR* entries = opendir(_path.c_str());
  if (entries == nullptr) return Descriptor();
  const std::string prefix = std::to_string(pid) + "-";
  Descriptor found;
  for (const dirent* entry = nullptr; !found && (entry = readdir(entries)) != nullptr;) {
    if (!std::string_view(entry->d_name).starts_with(prefix)) continue;
    const sockaddr_un address = addressIn(_folder, entry->d_name);
    Descriptor connection = connectSocket(address, sizeof address);
    if (connection && peerOf(connection).pid == pid) found = std::move(connection);
  }
  closedir(entries);
  return found;
}

}  // namespace profctl
