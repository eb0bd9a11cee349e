#include "core/control_server.h"

#include <poll.h>
#include <sys/eventfd.h>

#include <cerrno>
#include <cstdlib>

#include "core/chunk_encoder.h"
#include "core/commands.h"
#include "core/local_socket.h"
#include "core/profiler.h"
#include "core/runtime_folder.h"
#include "core/seccomp.h"
#include "core/signal/time.h"

namespace profctl {
namespace {

constexpr size_t kLongestRequest = 64 << 10;
constexpr size_t kMaxClients = 32;
constexpr int64_t kUpkeepPeriod = 4 * kSecond;
constexpr int64_t kRequestTimeout = 10 * kSecond;
constexpr useconds_t kRestAfterError = 100'000;

// Never destroyed, since the exit handler may use it at any time.
std::atomic<ControlServer*> theServer{nullptr};

bool isTrusted(const Descriptor& socket) {
  const uid_t peer = peerOf(socket).uid;
  return peer == 0 || peer == geteuid();
}

void refuse(const Descriptor& socket, const Failure& failure) { sendLine(socket.get(), refusal(failure)); }

void subscribe(Descriptor socket) {
  Subscribers& subscribers = Profiler::instance().subscribers();
  if (subscribers.full()) refuse(socket, {"ERR_PROFCTL_PROTOCOL", "the agent has too many subscribers; end one"});
  else subscribers.add(std::move(socket), answer("verb=status") + "\n" + streamHeader(0));
}

}  // namespace

Outcome ControlServer::launch(const std::string& chosenFolder) {
  auto* server = new ControlServer(chosenFolder);
  if (theServer.exchange(server) == nullptr) atexit([] { theServer.load()->removeSocket(); });
  if (!filterSpares(Calls::kSockets))
    return Failure{"ERR_PROFCTL_DENIED", "cannot listen: a seccomp filter forbids Unix sockets, poll or eventfd",
                   EPERM};
  server->_wakeUp = Descriptor(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
  if (!server->_wakeUp) return systemFailure("cannot listen", errno);
  Outcome outcome = server->ensureListening();
  if (Outcome failure = server->_thread.start("control", [server] { server->serve(); })) {
    shutDown();
    return failure;
  }
  Profiler::instance().subscribers().wakeWith([server] { eventfd_write(server->_wakeUp.get(), 1); });
  return outcome;
}

std::string ControlServer::shutDown() {
  ControlServer* server = theServer;
  if (server == nullptr || server->_pid != getpid() || server->_closing.exchange(true)) return "";
  if (server->_wakeUp) eventfd_write(server->_wakeUp.get(), 1);
  server->_thread.join();
  Profiler::instance().subscribers().wakeWith(nullptr);
  Profiler::instance().subscribers().clear();
  server->removeSocket();
  server->_clients.clear();
  server->_listener = Descriptor();
  server->_wakeUp = Descriptor();
  return server->_socketPath.substr(0, server->_socketPath.rfind('/'));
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
  for (int64_t nextUpkeep = monotonicNow() + kUpkeepPeriod; !_closing;) {
    const size_t clients = _clients.size();
    std::vector<pollfd> watched;
    watched.reserve(clients + 2);
    for (const Client& client : _clients) watched.push_back({client.socket.get(), POLLIN, 0});
    watched.push_back({clients < kMaxClients ? _listener.get() : -1, POLLIN, 0});
    watched.push_back({_wakeUp.get(), POLLIN, 0});
    for (const int behind : Profiler::instance().subscribers().tidy()) watched.push_back({behind, POLLOUT, 0});
    const timespec timeout = toTimespec(std::max<int64_t>(nextUpkeep - monotonicNow(), 0));
    // It fails if the program has lowered "ulimit -n" below the length of the list.
    if (ppoll(watched.data(), watched.size(), &timeout, nullptr) < 0 && errno != EINTR) usleep(kRestAfterError);

    const int64_t now = monotonicNow();
    for (size_t i = clients; i-- > 0;) {
      const bool keep = watched[i].revents != 0 ? read(_clients[i]) : true;
      if (!keep || now > _clients[i].deadline) _clients.erase(_clients.begin() + static_cast<ptrdiff_t>(i));
    }
    if (watched[clients].revents != 0) accept();
    if (eventfd_t count = 0; watched[clients + 1].revents != 0) eventfd_read(_wakeUp.get(), &count);
    if (now >= nextUpkeep) {
      nextUpkeep = now + kUpkeepPeriod;
      ensureListening();
    }
  }
}

void ControlServer::accept() {
  Descriptor socket(accept4(_listener.get(), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK));
  // Out of descriptors, the listener stays readable and this thread would spin.
  if (!socket) usleep(kRestAfterError);
  else _clients.push_back({std::move(socket), monotonicNow() + kRequestTimeout});
}

bool ControlServer::read(Client& client) {
  if (!receive(client.socket, client.request, client.file)) return false;
  const size_t end = client.request.find('\n');
  if (end == std::string::npos && client.request.size() <= kLongestRequest) return true;

  const Message request = parseMessage(std::string_view(client.request).substr(0, end));
  if (!isTrusted(client.socket)) {
    refuse(client.socket, {"ERR_PROFCTL_DENIED", "only the process's own user, or root, may command its agent"});
  } else if (end > kLongestRequest) {
    refuse(client.socket, {"ERR_PROFCTL_PROTOCOL", "the request is longer than 64 KiB"});
  } else if (fieldOf(request, "verb") == "subscribe") {
    subscribe(std::move(client.socket));
  } else {
    answerClient(std::move(client.socket), request, std::move(client.file));
  }
  return false;
}

}  // namespace profctl
