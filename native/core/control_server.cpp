#include "core/control_server.h"

#include <poll.h>
#include <sys/socket.h>

#include <cerrno>
#include <cstdlib>

#include "core/chunk_encoder.h"
#include "core/commands.h"
#include "core/profiler.h"
#include "core/runtime_folder.h"
#include "core/signal/time.h"

namespace profctl {
namespace {

constexpr size_t kLongestRequest = 64 << 10;
constexpr size_t kMaxClients = 32;
constexpr int64_t kUpkeepPeriod = 4 * kSecond;
constexpr int64_t kRequestTimeout = 5 * kSecond;

ControlServer* theServer = nullptr;

// A reply is far smaller than an empty socket's buffer.
void reply(const Descriptor& socket, std::string line) {
  line.push_back('\n');
  send(socket.get(), line.data(), line.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
}

bool isTrusted(const Descriptor& socket) {
  ucred peer{};
  socklen_t size = sizeof peer;
  return getsockopt(socket.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
         (peer.uid == 0 || peer.uid == geteuid());
}

void subscribe(Descriptor socket) {
  Subscribers& subscribers = Profiler::instance().subscribers();
  if (subscribers.full())
    reply(socket, refusal({"ERR_PROFCTL_PROTOCOL", "the agent has too many subscribers; end one"}));
  else subscribers.add(std::move(socket), answer("verb=status") + "\n" + streamHeader(0));
}

}  // namespace

Outcome ControlServer::launch(const std::string& chosenFolder) {
  const bool isFirst = theServer == nullptr;
  theServer = new ControlServer(chosenFolder);
  if (isFirst) atexit([] { theServer->removeSocket(); });
  Outcome outcome = theServer->ensureListening();
  if (const int error = theServer->_thread.start("control", [server = theServer] { server->serve(); })) {
    theServer->removeSocket();
    return systemFailure("cannot start the control thread", error);
  }
  return outcome;
}

// The socket may be swept out of /tmp, or be out of reach after the program has changed its user.
Outcome ControlServer::ensureListening() {
  const std::lock_guard lock(_mutex);
  if (_exiting || access(_socketPath.c_str(), F_OK) == 0) return {};
  RuntimeFolder folder;
  const std::string name = std::to_string(_pid) + "-" + std::to_string(randomId() % 1'000'000'000) + ".sock";
  if (Outcome failure = folder.open(_chosenFolder)) return failure;
  if (Outcome failure = folder.listenAs(name, _listener)) return failure;
  _socketPath = folder.path() + "/" + name;
  return {};
}

void ControlServer::removeSocket() {
  // A forked child inherits the exit handler.
  if (getpid() != _pid) return;
  const std::lock_guard lock(_mutex);
  _exiting = true;
  unlink(_socketPath.c_str());
}

void ControlServer::serve() {
  for (int64_t nextUpkeep = monotonicNow() + kUpkeepPeriod;;) {
    std::vector<pollfd> watched;
    watched.reserve(_clients.size() + 1);
    for (const Client& client : _clients) watched.push_back({client.socket.get(), POLLIN, 0});
    watched.push_back({_clients.size() < kMaxClients ? _listener.get() : -1, POLLIN, 0});
    const timespec timeout = toTimespec(std::max<int64_t>(nextUpkeep - monotonicNow(), 0));
    ppoll(watched.data(), watched.size(), &timeout, nullptr);

    const int64_t now = monotonicNow();
    for (size_t i = _clients.size(); i-- > 0;) {
      const bool keep = watched[i].revents != 0 ? read(_clients[i]) : true;
      if (!keep || now > _clients[i].deadline) _clients.erase(_clients.begin() + static_cast<ptrdiff_t>(i));
    }
    if (watched.back().revents != 0) accept();
    if (now >= nextUpkeep) {
      nextUpkeep = now + kUpkeepPeriod;
      Profiler::instance().releaseIfFinished();
      Profiler::instance().subscribers().tidy();
      ensureListening();
    }
  }
}

void ControlServer::accept() {
  Descriptor socket(accept4(_listener.get(), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK));
  // Out of descriptors, the listener stays readable and this thread would spin.
  if (!socket) usleep(100'000);
  else _clients.push_back({std::move(socket), monotonicNow() + kRequestTimeout, ""});
}

bool ControlServer::read(Client& client) {
  char block[4096];
  const ssize_t count = recv(client.socket.get(), block, sizeof block, 0);
  if (count <= 0) return count < 0 && errno == EAGAIN;
  client.request.append(block, count);
  const size_t end = client.request.find('\n');
  if (end == std::string::npos && client.request.size() <= kLongestRequest) return true;

  const std::string_view line = std::string_view(client.request).substr(0, end);
  if (!isTrusted(client.socket)) {
    reply(client.socket,
          refusal({"ERR_PROFCTL_DENIED", "only the process's own user, or root, may command its agent"}));
  } else if (end > kLongestRequest) {
    reply(client.socket, refusal({"ERR_PROFCTL_PROTOCOL", "the request is longer than 64 KiB"}));
  } else if (fieldOf(parseMessage(line), "verb") == "subscribe") {
    subscribe(std::move(client.socket));
  } else {
    reply(client.socket, answer(line));
  }
  return false;
}

}  // namespace profctl
