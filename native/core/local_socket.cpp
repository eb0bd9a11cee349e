#include "core/local_socket.h"

#include <poll.h>

#include <cerrno>
#include <cstring>

#include "core/seccomp.h"

namespace profctl {
namespace {

constexpr size_t kLongestReply = 64 << 10;

struct alignas(cmsghdr) Attachment {
  char bytes[CMSG_SPACE(sizeof(int))];
};

msghdr messageOf(iovec& text, Attachment* attachment) {
  msghdr message{};
  message.msg_iov = &text;
  message.msg_iovlen = 1;
  message.msg_control = attachment;
  // Room for one descriptor exactly: the kernel closes any more.
  message.msg_controllen = attachment != nullptr ? CMSG_LEN(sizeof(int)) : 0;
  return message;
}

bool awaitInput(const Descriptor& socket, int timeoutMilliseconds) {
  pollfd readable = {socket.get(), POLLIN, 0};
  int count = 0;
  // The C library interrupts every thread when the program changes its user.
  while ((count = poll(&readable, 1, timeoutMilliseconds)) < 0 && errno == EINTR) {
  }
  return count > 0;
}

}  // namespace

Descriptor newSocket() {
  if (filterSpares(Calls::kSockets)) return Descriptor(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  errno = EPERM;
  return Descriptor();
}

Descriptor connectSocket(const sockaddr_un& address, socklen_t size) {
  Descriptor socket = newSocket();
  const bool connected = socket && connect(socket.get(), reinterpret_cast<const sockaddr*>(&address), size) == 0;
  return connected ? std::move(socket) : Descriptor();
}

ucred peerOf(const Descriptor& socket) {
  ucred peer = {0, static_cast<uid_t>(-1), static_cast<gid_t>(-1)};
  socklen_t size = sizeof peer;
  getsockopt(socket.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size);
  return peer;
}

bool sendLine(int socket, std::string line, int file) {
  line.push_back('\n');
  iovec text = {line.data(), line.size()};
  Attachment attachment{};
  const msghdr message = messageOf(text, file >= 0 ? &attachment : nullptr);
  if (cmsghdr* header = CMSG_FIRSTHDR(&message)) {
    header->cmsg_len = CMSG_LEN(sizeof file);
    header->cmsg_level = SOL_SOCKET;
    header->cmsg_type = SCM_RIGHTS;
    memcpy(CMSG_DATA(header), &file, sizeof file);
  }
  return sendmsg(socket, &message, MSG_NOSIGNAL | MSG_DONTWAIT) == static_cast<ssize_t>(line.size());
}

bool receive(const Descriptor& socket, std::string& text, Descriptor& file) {
  char block[4096];
  iovec space = {block, sizeof block};
  Attachment attachment{};
  msghdr message = messageOf(space, &attachment);
  const ssize_t count = recvmsg(socket.get(), &message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
  if (count <= 0) return count < 0 && errno == EAGAIN;
  text.append(block, count);
  if (const cmsghdr* header = CMSG_FIRSTHDR(&message); header != nullptr && header->cmsg_type == SCM_RIGHTS) {
    int fd = -1;
    memcpy(&fd, CMSG_DATA(header), sizeof fd);
    file = Descriptor(fd);
  }
  return true;
}

Reply ask(const Descriptor& socket, const Message& request, int timeoutMilliseconds) {
  Reply reply;
  if (!socket || !sendLine(socket.get(), formatMessage(request))) return reply;
  std::string text;
  while (text.find('\n') == std::string::npos) {
    if (text.size() > kLongestReply || !awaitInput(socket, timeoutMilliseconds) || !receive(socket, text, reply.file))
      return reply;
  }
  reply.fields = parseMessage(text.substr(0, text.find('\n')));
  return reply;
}

}  // namespace profctl
